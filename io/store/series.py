"""Arrays that grow together along one dimension: the frames, or the samples."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.engine.errors import InputError
from colmol.io.store.codecs import COMPACT
from colmol.io.store.nodes import (
    CHUNK_BYTES,
    Metadata,
    Nodes,
    array_metadata,
    check_name,
    chunk_shape,
)
from colmol.io.store.root import damaged
from colmol.io.store.schema import BY_FRAME, CLOCK, Quantity, Variable, sample_quantity
from colmol.io.store.snapshot import Snapshot

# Bounds what is rewritten when rows are added to a chunk of small rows.
_MAX_CHUNK_ROWS = 4096


@dataclass(frozen=True)
class Kind:
    dimension: str
    group: str
    quantity: Callable[[str], Quantity | None]
    required: tuple[str, ...]

    def path(self, name: str) -> str:
        return f"{self.group}/{name}" if self.group else name


FRAMES = Kind("frame", "", BY_FRAME.get, ("position", "cell"))
SAMPLES = Kind("sample", "thermo", sample_quantity, ("step",))


@dataclass(eq=False)
class Series:
    """Rows that wait to be written, and each array's `tail`: the rows of its part-filled chunk.

    The first row decides which arrays there are, and their precision. `units` replace ours.
    """

    kind: Kind
    n_atoms: int
    units: Mapping[str, str] = field(default_factory=dict)
    steps_rise: bool = True
    n_stored: int = 0
    last_stored_step: int | None = None
    tails: dict[str, Variable] = field(default_factory=dict)
    chunk_rows: dict[str, int] = field(default_factory=dict)
    compact: set[str] = field(default_factory=set)  # an array stays packed as it began
    n_pending: int = 0
    pending: list[dict[str, NDArray[Any]]] = field(default_factory=list)

    @classmethod
    def stored_in(cls, snapshot: Snapshot, kind: Kind) -> "Series":
        series = cls(kind, snapshot.root.nodes["name"]["shape"][0])
        arrays = {
            name: metadata
            for name, metadata in snapshot.root.members(kind.group, "array").items()
            if metadata["dimension_names"][:1] == [kind.dimension]
        }
        for name, metadata in arrays.items():
            series.n_stored = length = metadata["shape"][0]
            series.chunk_rows[name] = chunk_shape(metadata)[0]
            rows = slice(length - length % series.chunk_rows[name], None)
            series.tails[name] = Variable(
                tuple(metadata["dimension_names"]),
                snapshot.read(kind.path(name), rows),
                metadata["attributes"],
            )
        for name, metadata in arrays.items():
            if metadata["codecs"] == COMPACT:
                series.compact.add(name)
            ours = series._metadata(name, series.n_stored)
            if any(metadata.get(key) != ours[key] for key in ours):
                raise damaged(snapshot.path, f"another program has changed {kind.path(name)}")
        if "step" in arrays:
            series.last_stored_step = int(snapshot.read(kind.path("step"), series.n_stored - 1))
        return series

    @property
    def last_step(self) -> int | None:
        if self.pending and "step" in self.tails:
            return int(self.pending[-1]["step"][-1])
        return self.last_stored_step

    @property
    def pending_bytes(self) -> int:
        return self.n_pending * sum(
            tail.values.itemsize * math.prod(tail.values.shape[1:]) for tail in self.tails.values()
        )

    def add(self, values: Mapping[str, ArrayLike]) -> None:
        self.extend({name: np.asarray(row)[None] for name, row in values.items()})

    def extend(self, values: Mapping[str, NDArray[Any]]) -> None:
        """Add one row or more, given along the first axis."""
        if not self.n_stored and not self.pending:
            self._define(values)
        if values.keys() != self.tails.keys():
            raise InputError(
                f"this {self.kind.dimension} holds {', '.join(sorted(values))}, "
                f"but those before it hold {', '.join(sorted(self.tails))}"
            )
        rows = {}
        for name, tail in self.tails.items():
            rows[name] = copy = np.array(values[name], tail.values.dtype)
            if copy.shape[1:] != tail.values.shape[1:]:
                expected = tail.values.shape[1:]
                raise InputError(f"{name} has the shape {copy.shape[1:]}; expected {expected}")
        if self.steps_rise and (last := self.last_step) is not None and rows["step"][0] <= last:
            raise InputError(f"step {rows['step'][0]} does not come after step {last}")
        self.pending.append(rows)
        self.n_pending += len(copy)

    def flushed(self, nodes: Nodes) -> "Series":
        """Put the pending rows among the nodes; return the series as it is once they are stored."""
        if not self.pending:
            return self
        n_rows, tails = self.n_stored + self.n_pending, {}
        for name, tail in self.tails.items():
            rows = np.concatenate([tail.values, *(block[name] for block in self.pending)])
            chunk_rows = self.chunk_rows[name]
            metadata = self._metadata(name, n_rows)
            nodes.add_rows(self.kind.path(name), metadata, rows, n_rows - len(rows))
            tails[name] = tail._replace(values=rows[len(rows) - n_rows % chunk_rows :].copy())
        return dataclasses.replace(
            self,
            n_stored=n_rows,
            last_stored_step=self.last_step,
            tails=tails,
            pending=[],
            n_pending=0,
        )

    def _metadata(self, name: str, n_rows: int) -> Metadata:
        tail = self.tails[name]
        metadata = array_metadata(tail, self.chunk_rows[name])
        metadata["shape"] = [n_rows, *tail.values.shape[1:]]
        return metadata | {"codecs": COMPACT} if name in self.compact else metadata

    def _define(self, values: Mapping[str, ArrayLike]) -> None:
        if missing := [name for name in self.kind.required if name not in values]:
            raise InputError(f"a {self.kind.dimension} needs {' and '.join(missing)}")
        lengths = {"atom": self.n_atoms, "xyz": 3, "quaternion": 4, "axis": 3}
        clock = " ".join(name for name in CLOCK if name in values)
        self.tails, self.chunk_rows = {}, {}
        for name, given in values.items():
            check_name(name)
            if (quantity := self.kind.quantity(name)) is None:
                raise InputError(f"a {self.kind.dimension} of a store cannot hold '{name}'")
            single = np.asarray(given).dtype == np.float32
            row: NDArray[Any] = np.empty(
                (1, *(lengths[dimension] for dimension in quantity.dimensions)),
                quantity.dtype or (np.float32 if single else np.float64),
            )
            attributes = {"units": self.units.get(name, quantity.units)}
            if clock and name not in CLOCK:
                attributes["coordinates"] = clock
            dimensions = (self.kind.dimension, *quantity.dimensions)
            self.tails[name] = Variable(dimensions, row[:0], attributes)
            self.chunk_rows[name] = rows_in_chunk(row.nbytes)


def rows_in_chunk(row_bytes: int) -> int:
    """A power of two, so that the chunks of large arrays lie within those of small ones."""
    return 1 << (min(max(CHUNK_BYTES // row_bytes, 1), _MAX_CHUNK_ROWS).bit_length() - 1)
