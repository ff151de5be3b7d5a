"""One structure in Tinker's coordinates: Cartesian, internal (.int) or fractional (.frac)."""

import dataclasses
from pathlib import Path

import numpy as np

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.system.z_matrix import ZMatrix
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import ending_of
from colmol.io.tinker.files.box import cell_from_numbers, cell_of, in_file_axes
from colmol.io.tinker.files.internal import read_internal, write_internal
from colmol.io.tinker.files.xyz import Frame, frame_offsets, read_frame, write_frame
from colmol.io.tinker.keys.keywords import Keywords

ONE_FRAME_KINDS = ("int", "frac")


def kind_of(path: AnyPath) -> str:
    """Return the extension, without its point and its version."""
    return ending_of(path)


def read_structure(path: AnyPath, frame: int) -> Frame:
    """The positions of a .frac file are still fractions: `in_cell` makes them Å."""
    if (kind := kind_of(path)) not in ONE_FRAME_KINDS:
        return read_frame(path, frame)
    if frame not in (0, -1):
        raise InputError(f"there is no frame {frame}: a .{kind} file holds one structure", path)
    if kind == "int":
        return read_internal(path)
    structure = read_frame(path)
    if len(offsets := frame_offsets(path, 2)) > 1:
        cause = "a .frac file holds one structure, but this one goes on"
        raise InputError(cause, path, offsets[1].lines_before + 1)
    return structure


def in_cell(structure: Frame, keywords: Keywords, path: AnyPath) -> Frame:
    """Give a frame its own cell, or else the key file's."""
    cell, position = cell_of(structure.cell, keywords), structure.position
    if kind_of(path) == "frac":
        if not cell.periodic:
            cause = "fractional coordinates need a cell: a box line, or 'a-axis' in the key file"
            raise InputError(cause, path)
        if (line := keywords.last("spacegroup")) and line.option != "p1":
            line.warn(
                f"the space group is not applied: the cell holds only the {len(position)} atoms "
                f"of {Path(path).name}"
            )
        position = position @ cell.box
    return dataclasses.replace(structure, position=position, cell=cell)


def require_fitting_cell(kind: str, cell: Cell, path: AnyPath) -> None:
    if kind == "frac" and not cell.periodic:
        raise InputError("fractional coordinates need a periodic cell, and there is none", path)
    if kind == "int" and cell.shape != "none":
        raise InputError("a Z-matrix cannot say how atoms lie in a cell; use .xyz or .frac", path)


def write_structure(path: Path, kind: str, system: System, template: ZMatrix | None = None) -> None:
    """The cell must have passed `require_fitting_cell`."""
    topology, position, cell = system.topology, system.position, system.cell
    with path.open("w", encoding="utf-8") as stream:
        if kind == "int":
            write_internal(stream, topology, position, template)
        elif kind == "frac":
            upright = cell_from_numbers([*cell.lengths, *cell.angles])
            fractions = in_file_axes(position, cell) @ np.linalg.inv(upright.box)
            write_frame(stream, topology, fractions, upright, decimals=10)
        else:
            write_frame(stream, topology, position, cell)
