"""Cells as Tinker's files give them: three lengths, three angles and perhaps a shape."""

import warnings
from collections.abc import Sequence

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, InputWarning, located
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.tinker.keys.keywords import Keywords

_EDGES_AND_ANGLES = ("a-axis", "b-axis", "c-axis", "alpha", "beta", "gamma")
_SHAPES = ("octahedron", "dodecahedron")
CELL_KEYWORDS = _EDGES_AND_ANGLES + _SHAPES


def cell_from_numbers(numbers: Sequence[float]) -> Cell:
    """Return the cell `a b c α β γ`. A missing or zero edge is a; such an angle is 90°."""
    a, b, c, alpha, beta, gamma = [*numbers, *[0.0] * (6 - len(numbers))]
    if not (a or b or c):
        return Cell()
    return Cell.triclinic(a, b or a, c or a, alpha or 90, beta or 90, gamma or 90)


def in_file_axes(vectors: Floats, cell: Cell) -> Floats:
    """Turn vectors along with their cell, until its a lies along x and its b in the xy plane."""
    box = cell.box
    if not cell.periodic or (not np.triu(box, 1).any() and (np.diag(box) > 0).all()):
        return vectors
    if np.linalg.det(box) < 0:
        raise InputError("a Tinker file cannot hold a left-handed cell; reverse one of its vectors")
    turned = cell_from_numbers([*cell.lengths, *cell.angles])
    return vectors @ np.linalg.inv(box) @ turned.box


def cell_of(from_file: Cell, keywords: Keywords) -> Cell:
    """Return the cell of a coordinate file, or else the key file's, in the key file's shape."""
    cell = from_file if from_file.periodic else _cell_of_keywords(keywords)
    if (line := keywords.last(*_SHAPES)) is None:
        return cell
    if cell.shape != "orthorhombic":
        raise line.error("needs an 'a-axis', and right angles")
    a = float(cell.lengths[0])
    shaped = Cell.octahedron(a) if line.keyword == "octahedron" else Cell.dodecahedron(a)
    if not any(np.allclose(cell.lengths, edges, atol=1e-3) for edges in (a, shaped.lengths)):
        raise line.error(f"is defined by one length, but the box is {cell}")
    return shaped


def _cell_of_keywords(keywords: Keywords) -> Cell:
    numbers = [0.0] * 6
    for line in keywords.lines(*_EDGES_AND_ANGLES):
        place, value = (
            _EDGES_AND_ANGLES.index(line.keyword),
            line.positive() if line.real() else 0.0,
        )
        if numbers[place] not in (0, value):
            line.warn(f"as in Tinker, the first '{line.keyword}' counts, so this one is ignored")
        numbers[place] = numbers[place] or value
    try:
        return cell_from_numbers([x or max(numbers[:3]) for x in numbers[:3]] + numbers[3:])
    except InputError as cause:
        raise keywords.lines(*_EDGES_AND_ANGLES)[-1].error(str(cause)) from None


def warn_of_lost_shape(shape: str, path: AnyPath) -> None:
    if shape in ("octahedron", "dodecahedron"):
        cause = f"the file holds only the box around the cell; its key file must say '{shape}'"
        warnings.warn(located(cause, path), InputWarning, stacklevel=3)
