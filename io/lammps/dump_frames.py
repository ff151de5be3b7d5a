"""The atom lines of a LAMMPS dump."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.lammps.dump_headers import Header
from colmol.io.text.scanning import require_rows, scan

Columns = dict[str, Floats]
Ids = NDArray[np.int64]

_VECTORS = {"velocity": "v{}", "force": "f{}", "image": "i{}"}
_WRAPPED, _UNWRAPPED = ("{}", "{}s"), ("{}u", "{}su")
_KINDS = dict.fromkeys(("id", "mol", "ix", "iy", "iz"), "i")
_KINDS |= dict.fromkeys(("type", "element", "typelabel"), "w")


@dataclass(frozen=True)
class DumpFrames:
    """`ids` holds each atom's id in ascending order, and `patterns` the columns of each vector."""

    path: Path
    ids: Ids
    patterns: dict[str, str]
    partial: bool

    @property
    def unwrapped(self) -> bool:
        return self.patterns["position"] in _UNWRAPPED

    def read(self, headers: Sequence[Header]) -> Frames:
        shape = (len(headers), len(self.ids), 3)
        names = ["image" if name == "unwrapped" else name for name in self.patterns]
        frames: Frames = {
            name: np.zeros(shape, np.int32) if name == "image" else np.full(shape, np.nan)
            for name in names
        }
        if self.partial:
            frames["present"] = np.zeros(shape[:2], bool)
        if headers:
            with scan(self.path, headers[0].start) as scanner:
                for i, header in enumerate(headers):
                    atoms, values = self._read_frame(scanner, header)
                    for name, rows in frames.items():
                        rows[i, atoms] = values[name]
        return frames

    def _read_frame(self, scanner: Scanner, header: Header) -> tuple[Any, dict[str, Any]]:
        wanted = [name for pattern in self.patterns.values() for name in along_axes(pattern)]
        columns = read_columns(scanner, header, ["id", *wanted])
        vectors = np.reshape(header.box.cell.vectors, (3, 3))
        values: dict[str, Any] = {"present": True}
        for name, pattern in self.patterns.items():
            x, y, z = along_axes(pattern)
            flat = np.zeros(header.n_rows)
            values[name] = np.column_stack([columns[x], columns[y], columns.get(z, flat)])
            if "s" in pattern:
                values[name] = np.einsum("nk,kx->nx", values[name], vectors) + header.box.origin
                values[name][:, 2] *= z in columns
        if "unwrapped" in values:
            shift = values["unwrapped"] - values["position"]
            values["image"] = np.rint(np.einsum("nx,xk->nk", shift, np.linalg.inv(vectors)))
        if "image" in values and not np.abs(values["image"]).max(initial=0) < 2**31:
            raise InputError("an image flag of this frame is too large", self.path, header.line)
        return self._atoms(columns.get("id"), scanner), values

    def _atoms(self, ids: Floats | None, scanner: Scanner) -> Any:
        if ids is None or np.array_equal(ids, self.ids):
            return slice(None)
        atoms = places_among(self.ids, ids.astype(np.int64))
        require_rows(scanner, int((atoms >= 0).sum()), len(atoms))
        return atoms


def along_axes(pattern: str) -> list[str]:
    return [pattern.format(axis) for axis in "xyz"]


def vector_patterns(columns: Collection[str]) -> dict[str, str]:
    """Return which columns give each variable. Images can follow from `unwrapped` positions.

    The dump of a run in two dimensions may leave out z.
    """
    n_axes = 3 if any(x.format("z") in columns for x in (*_WRAPPED, *_UNWRAPPED)) else 2

    def first(patterns: Sequence[str]) -> str | None:
        return next((x for x in patterns if set(along_axes(x)[:n_axes]) <= set(columns)), None)

    found = {name: first([pattern]) for name, pattern in _VECTORS.items()}
    wrapped, unwrapped = first(_WRAPPED), first(_UNWRAPPED)
    found["position"] = wrapped or unwrapped
    if not wrapped:
        found["image"] = None
    elif not found["image"]:
        found["unwrapped"] = unwrapped
    return {name: pattern for name, pattern in found.items() if pattern}


def read_columns(
    scanner: Scanner, header: Header, wanted: Collection[str], words: Words | None = None
) -> Columns:
    """Return those of the wanted columns that the frame has."""
    scanner.skip_to(header.start.lines_before)
    names = [name for name in header.columns if name in wanted]
    kinds = "".join(_KINDS.get(name, "r") if name in wanted else "-" for name in header.columns)
    table = np.empty((header.n_rows, len(names)))
    expected = f"an atom's '{' '.join(header.columns)}'"
    require_rows(scanner, scanner.read_rows(kinds, expected, False, words, table), header.n_rows)
    return dict(zip(names, table.T, strict=True))


def places_among(known: Ids, ids: Ids) -> NDArray[np.intp]:
    """Return where each id is among some in ascending order, or -1."""
    if not len(known):
        return np.full(len(ids), -1)
    gapless = known[-1] - known[0] == len(known) - 1
    places = (ids - known[0] if gapless else np.searchsorted(known, ids)).clip(0, len(known) - 1)
    return np.where(known[places] == ids, places, -1)
