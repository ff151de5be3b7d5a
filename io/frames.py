"""The lazy Dataset of a file: what every reader of another program's trajectory returns."""

import operator
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import dask.array
import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import SHAPES, Cell
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames, Graph, constant
from colmol.io.store.schema import BY_FRAME, fixed_variables
from colmol.io.store.series import rows_in_chunk

Place = TypeVar("Place")


class NoFrames(InputError):
    """A file was to be opened as a trajectory, but holds at most a structure."""


class FrameCell(NamedTuple):
    """A frame's cell. Making a `Cell` for each would take longer than reading a small frame."""

    vectors: tuple[float, ...] = (0.0,) * 9
    shape: str = "none"

    @property
    def periodic(self) -> bool:
        return self.shape != "none"

    @classmethod
    def from_vectors(cls, *numbers: float) -> "FrameCell":
        """Check three lattice vectors, given as nine numbers."""
        if numbers.count(0) == 6 and all(1e-30 < edge < 1e30 for edge in numbers[::4]):
            return cls(numbers, "orthorhombic")
        return cls(numbers, Cell.from_vectors(np.reshape(numbers, (3, 3))).shape)


def lazy_arrays(
    read: Callable[[Sequence[Place]], Frames], places: Sequence[Place], empty: Frames
) -> dict[str, Any]:
    """Return dask arrays whose chunks come from calling `read` with the places of some frames.

    `empty` shows what `read` returns, for no frames. Any process may call `read`.
    """
    row_bytes = max(
        rows.itemsize * int(np.prod(rows.shape[1:]))
        for name, rows in empty.items()
        if name == "position" or "position" not in empty
    )
    starts = range(0, len(places), rows_in_chunk(max(row_bytes, 1)))
    counts = tuple(min(starts.step, len(places) - start) for start in starts)
    label = f"read-{uuid.uuid4().hex}"
    blocks: Graph = {label: constant(read)}
    for i, start in enumerate(starts):
        blocks[label, i] = (partial(_call, places[start : start + starts.step]), label)
    arrays = {}
    for name, rows in empty.items():
        key, rest = f"{name}-{label}", (0,) * (rows.ndim - 1)
        tasks = {
            (key, i, *rest): (operator.itemgetter(name), (label, i)) for i in range(len(counts))
        }
        chunks = (counts, *((length,) for length in rows.shape[1:]))
        arrays[name] = dask.array.Array(blocks | tasks, key, chunks, meta=rows)  # type: ignore[no-untyped-call]
    return arrays


def trajectory_from(
    topology: Topology, by_frame: Mapping[str, Any], *, reduced: bool, **attributes: Any
) -> xr.Dataset:
    """Label arrays by frame, lazy or not. With `reduced`, the file does not say its units.

    Attributes that are flags, such as `unwrapped` and `assumed_masses`, are kept only if true.
    """
    attributes = {name: value for name, value in attributes.items() if value is not False}
    variables: dict[str, Any] = {
        name: (("frame", *BY_FRAME[name].dimensions), values, {"units": BY_FRAME[name].units})
        for name, values in by_frame.items()
    }
    dataset = xr.Dataset(variables | fixed_variables(topology), attrs=attributes)
    for variable in dataset.variables.values() if reduced else ():
        variable.attrs["units"] = "1"
    return dataset.set_coords([name for name in ("step", "time") if name in by_frame])


def is_reduced(trajectory: xr.Dataset) -> bool:
    """Whether lengths and masses are in a file's own units, and not in Å and Da."""
    return trajectory["position" if "position" in trajectory else "mass"].attrs.get("units") == "1"


def stacked_cells(cells: Sequence[FrameCell]) -> tuple[Floats, str]:
    """Return the variable `cell` for these frames, and the attribute `cell_shape`."""
    shape = max((cell.shape for cell in cells), key=SHAPES.index)
    return np.array([cell.vectors for cell in cells], np.float64).reshape(-1, 3, 3), shape


def _call(places: Sequence[Place], read: Callable[[Sequence[Place]], Frames]) -> Frames:
    return read(places)
