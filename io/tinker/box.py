"""Cells as Tinker's files give them: three lengths, three angles and perhaps a shape."""

from collections.abc import Sequence

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.cell import Cell
from colmol.engine.errors import InputError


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
