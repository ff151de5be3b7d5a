"""Tinker's .arc and .xyz files as trajectories."""

import uuid
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

from colmol.engine.arrays import Floats, Integers
from colmol.engine.cell import Cell
from colmol.engine.errors import InputError
from colmol.io.blocks import read_blocks
from colmol.io.store.schema import BY_FRAME, cell_from, fixed_variables, topology_from
from colmol.io.store.series import rows_in_chunk
from colmol.io.text import AnyPath, Offset
from colmol.io.tinker import load_system
from colmol.io.tinker.finding import find_coordinates
from colmol.io.tinker.xyz import Frame, frame_offsets, read_frame, read_frames, write_frame


@dataclass(frozen=True)
class _Archive:
    """What the first frame and the key file fix for all frames."""

    path: Path
    types: Integers
    cell: Cell
    has_box_lines: bool

    def read(self, start: Offset, count: int) -> Floats:
        """Return each frame's positions followed by its three cell vectors."""
        rows = [self._rows(frame) for frame in read_frames(self.path, start, count)]
        if len(rows) < count:
            raise InputError("the file has changed since it was opened", self.path)
        return np.stack(rows)

    def _rows(self, frame: Frame) -> Floats:
        if len(frame.type) != len(self.types):
            raise self._error(frame, f"has {len(frame.type)} atoms, not {len(self.types)}")
        if not np.array_equal(frame.type, self.types):
            raise self._error(frame, "has other atom types than the first")
        return np.concatenate([frame.position, self._cell_of(frame).vectors])

    def _cell_of(self, frame: Frame) -> Cell:
        if frame.cell.periodic != self.has_box_lines:
            raise self._error(frame, "and the first differ in whether they have a box line")
        if not self.has_box_lines:
            return self.cell
        if not self.cell.body_centred:
            return frame.cell
        edge = frame.cell.lengths[0]
        cell = self.cell.scaled(edge / self.cell.lengths[0])
        if not any(np.allclose(frame.cell.box, b, atol=1e-3) for b in (cell.box, edge * np.eye(3))):
            raise self._error(frame, f"has a box that is not that of the {cell.shape}")
        return cell

    def _error(self, frame: Frame, cause: str) -> InputError:
        return InputError(f"this frame {cause}", self.path, frame.first_line)


def open_archive(path: AnyPath, key: AnyPath | None) -> xr.Dataset:
    coordinates = find_coordinates(path, key)
    system, first = load_system(coordinates, key), read_frame(coordinates)
    offsets = frame_offsets(coordinates)
    archive = _Archive(coordinates.absolute(), first.type, system.cell, first.cell.periodic)
    starts = range(0, len(offsets), rows_in_chunk(system.position.nbytes))
    counts = tuple(min(starts.step, len(offsets) - start) for start in starts)
    name = f"read-{uuid.uuid4().hex}"
    graph = {
        (name, i, 0, 0): (partial(archive.read, offsets[start], count),)
        for i, (start, count) in enumerate(zip(starts, counts, strict=True))
    }
    chunks = (counts, (system.n_atoms + 3,), (3,))
    rows = dask.array.Array(graph, name, chunks, float)  # type: ignore[no-untyped-call]
    frames = {
        name: (("frame", *BY_FRAME[name].dimensions), values, {"units": BY_FRAME[name].units})
        for name, values in (("position", rows[:, :-3]), ("cell", rows[:, -3:]))
    }
    variables = {**frames, **fixed_variables(system.topology)}
    return xr.Dataset(variables, attrs={"cell_shape": system.cell.shape})


def write_archive(trajectory: xr.Dataset, path: AnyPath) -> None:
    topology = topology_from(trajectory.variables)
    shape = trajectory.attrs.get("cell_shape", "none")
    names = ["position", "cell", *(["step"] if "step" in trajectory else [])]
    with Path(path).open("w", encoding="utf-8") as stream:
        for block in read_blocks(trajectory, names):
            for i, position in enumerate(block["position"]):
                title = f"step {block['step'][i]}" if "step" in block else ""
                write_frame(stream, topology, position, cell_from(block["cell"][i], shape), title)
