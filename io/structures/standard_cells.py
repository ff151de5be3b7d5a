"""Cells as most programs have them: periodic, with a along x and b in the xy plane."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import WALLED_SHAPES, Cell, lattice_of
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames, read_blocks
from colmol.io.frames import trajectory_from

VECTORS = ("position", "velocity", "force")


def cell_parameters(vectors: Floats) -> Floats:
    """Return a, b, c, α, β and γ of the lattice itself, whatever its shape; zeros without one."""
    cell = Cell.from_vectors(vectors)
    return np.concatenate([cell.lengths, cell.angles])


def cell_vectors(parameters: Sequence[float] | Floats) -> Floats:
    """Undo `cell_parameters`. Structures that have no cell are given edges of 0 or of 1 Å."""
    a, b, c, *angles = map(float, parameters)
    if a == b == c and a in (0, 1):
        return np.zeros((3, 3))
    return Cell.triclinic(a, b, c, *(round(angle, 6) for angle in angles)).vectors


def in_standard_axes(frame: Frames, shape: str) -> Frames:
    """Turn a frame with its cell. Across walls, the lattice is too wide for images to matter."""
    vectors = lattice_of(np.asarray(frame["cell"], float), shape)
    if not vectors.any() or (not np.triu(vectors, 1).any() and (np.diag(vectors) > 0).all()):
        return frame | {"cell": vectors}
    # Reversed vectors generate the same lattice, and spare the atoms a reflection.
    vectors = vectors * np.sign(np.linalg.det(vectors))
    standard = Cell.triclinic(*cell_parameters(vectors).round(10)).vectors
    turn = np.linalg.solve(vectors, standard)
    return frame | {"cell": standard} | {x: frame[x] @ turn for x in VECTORS if x in frame}


def reduced_cell(vectors: Floats) -> Floats:
    """Return the same lattice with each tilt at most half an edge, as GROMACS needs it.

    The vectors must be in standard axes.
    """
    reduced = vectors.copy()
    for row, axis in ((2, 1), (2, 0), (1, 0)) if vectors.any() else ():
        # A dodecahedron lies at the limit, and must not flip with its rounding errors.
        if abs(tilt := reduced[row, axis] / reduced[axis, axis]) > 0.5001:
            reduced[row] -= round(tilt) * reduced[axis]
    return reduced


def standard_frames(trajectory: xr.Dataset, *optional: str) -> Iterator[Frames]:
    """Yield each frame's position and cell, and those of the `optional` variables that it has."""
    names = ["position", "cell", *(x for x in (*optional, "present") if x in trajectory)]
    shape, number = trajectory.attrs.get("cell_shape", "none"), 0
    for block in read_blocks(trajectory, names):
        for values in zip(*block.values(), strict=True):
            frame = dict(zip(block, values, strict=True))
            if not np.all(frame.get("present", True)):
                raise InputError(f"frame {number} lacks some atoms, which this format cannot say")
            if not np.abs(frame["position"]).max() < 1e7:
                raise InputError(f"frame {number} has coordinates that are huge or not numbers")
            yield in_standard_axes(frame, shape)
            number += 1


def lost_walls(trajectory: xr.Dataset) -> str | None:
    if (shape := trajectory.attrs.get("cell_shape")) not in WALLED_SHAPES:
        return None
    return f"the file cannot hold the walls of a {shape}, so its volume is not the system's"


def with_cells(topology: Topology, by_frame: Mapping[str, Any], first: Floats) -> xr.Dataset:
    """Label frames whose file does not say where its cell lies; the `first` positions tell."""
    cells = by_frame["cell"]
    tilted = (cells * (1 - np.eye(3))).any()
    attributes = {
        "cell_shape": "triclinic" if tilted else "orthorhombic" if cells.any() else "none"
    }
    if cells[0].any() and np.linalg.solve(cells[0].T, first.mean(axis=0)).mean() > 0.25:
        attributes["cell_origin"] = "corner"
    return trajectory_from(topology, by_frame, reduced=False, **attributes)
