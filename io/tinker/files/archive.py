"""Tinker's .arc and .xyz files as trajectories."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames, read_blocks
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays, trajectory_from
from colmol.io.store.schema import cell_from, topology_from
from colmol.io.text.lines import Offset
from colmol.io.tinker import load_system
from colmol.io.tinker.files.finding import find_coordinates
from colmol.io.tinker.files.xyz import (
    Frame,
    frame_offsets,
    read_frame,
    read_frames,
    write_frame,
)


@dataclass(frozen=True)
class _Archive:
    """What the first frame and the key file fix for all frames."""

    path: Path
    types: Integers
    cell: Cell
    has_box_lines: bool

    def read(self, offsets: Sequence[Offset]) -> Frames:
        position, cell = (
            np.empty((len(offsets), len(self.types), 3)),
            np.empty((len(offsets), 3, 3)),
        )
        n_read = 0
        for frame in read_frames(self.path, offsets[0], len(offsets)) if offsets else ():
            self._require_same_atoms(frame)
            position[n_read], cell[n_read] = frame.position, self._cell_of(frame).vectors
            n_read += 1
        if n_read < len(offsets):
            raise InputError("the file has changed since it was opened", self.path)
        return {"position": position, "cell": cell}

    def _require_same_atoms(self, frame: Frame) -> None:
        if not np.array_equal(frame.type, self.types):
            raise self._error(frame, "has other atom types than the first")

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
    offsets = frame_offsets(coordinates, alike=True)
    archive = _Archive(coordinates.absolute(), first.type, system.cell, first.cell.periodic)
    by_frame = lazy_arrays(archive.read, offsets, archive.read([]))
    return trajectory_from(system.topology, by_frame, reduced=False, cell_shape=system.cell.shape)


def read_atoms(path: AnyPath, key: AnyPath | None) -> Topology:
    return load_system(path, key).topology


def write_archive(trajectory: xr.Dataset, path: AnyPath) -> None:
    topology = topology_from(trajectory.variables)
    shape = trajectory.attrs.get("cell_shape", "none")
    names = ["position", "cell", *(["step"] if "step" in trajectory else [])]
    with Path(path).open("w", encoding="utf-8") as stream:
        for block in read_blocks(trajectory, names):
            for i, position in enumerate(block["position"]):
                title = f"step {block['step'][i]}" if "step" in block else ""
                write_frame(stream, topology, position, cell_from(block["cell"][i], shape), title)
