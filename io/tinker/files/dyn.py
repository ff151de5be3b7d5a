"""Tinker's restart file: a cell, positions, velocities and two sets of accelerations."""

from dataclasses import dataclass
from typing import TextIO

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import Lines, has_decimal_comma, open_lines, to_integer, to_real
from colmol.io.tinker.files.box import cell_from_numbers, in_file_axes

_BLOCKS = {
    "position": "Current Atomic Positions",
    "velocity": "Current Atomic Velocities",
    "acceleration": "Current Atomic Accelerations",
    "alternate_acceleration": "Alternate Atomic Accelerations",
}


@dataclass(frozen=True, eq=False)
class Restart:
    """The contents of a .dyn file, in Å and ps. Accelerations that are None are written as 0."""

    position: Floats
    velocity: Floats
    cell: Cell
    acceleration: Floats | None = None
    alternate_acceleration: Floats | None = None
    title: str = ""


def read_dyn(path: AnyPath) -> Restart:
    with open_lines(path) as lines:
        _label(lines, "number of atoms")
        count, *title = (lines.next_filled() or "?").split(maxsplit=1)
        if (n_atoms := to_integer(count) or 0) < 1:
            raise lines.error("expected the number of atoms")
        box = _block(lines, 2, "box")
        try:
            cell = cell_from_numbers(box.ravel().tolist())
        except InputError as cause:
            raise lines.error(str(cause)) from None
        blocks = {name: _block(lines, n_atoms, label.lower()) for name, label in _BLOCKS.items()}
    return Restart(cell=cell, title="".join(title).strip(), **blocks)


def write_dyn(stream: TextIO, restart: Restart) -> None:
    cell, shape = restart.cell, restart.position.shape
    blocks = {"Periodic Box Dimensions": np.array([cell.lengths, cell.angles])}
    for name, label in _BLOCKS.items():
        values = getattr(restart, name)
        values = np.zeros(shape) if values is None else values
        if values.shape != (shape[0], 3) or not np.isfinite(values).all():
            raise InputError(f"{name} must hold {shape[0]} × 3 finite numbers")
        blocks[label] = in_file_axes(values, cell)
    header = f"{shape[0]:6d}  {' '.join(restart.title.split())}".rstrip()
    stream.write(f" Number of Atoms and Title :\n{header}\n")
    for label, values in blocks.items():
        text = ("%26.16E" * 3 + "\n") * len(values) % tuple(values.ravel().tolist())
        stream.write(f" {label} :\n{text.replace('E', 'D')}")


def _label(lines: Lines, what: str) -> None:
    if (label := lines.next_filled()) is None:
        raise lines.error(f"the file ends before the {what}")
    if to_real(label.split()[0]) is not None:
        raise lines.error(f"expected the label of the {what}, but found numbers")
    if "translational" in label.lower():
        raise lines.error("not implemented: the restart of a rigid-body run")


def _block(lines: Lines, n_rows: int, what: str) -> Floats:
    _label(lines, what)
    first, texts = lines.number + 1, lines.take(n_rows)
    if len(texts) < n_rows:
        raise lines.error(f"the file ends after {len(texts)} of the {n_rows} lines of the {what}")
    try:
        values = np.loadtxt(
            [text.strip().replace("D", "E") or "?" for text in texts], comments=None, ndmin=2
        )
        if values.shape == (n_rows, 3) and np.abs(values).max() <= LARGEST_NUMBER:
            return values
    except ValueError:
        pass
    rows = [[to_real(word) for word in text.replace(",", " ").split()] for text in texts]
    for place, (row, text) in enumerate(zip(rows, texts, strict=True)):
        sound = len(row) == 3 and all(x is not None and abs(x) <= LARGEST_NUMBER for x in row)
        if not sound or any(map(has_decimal_comma, text.split())):
            cause = f"expected 3 finite numbers of the {what}, but found '{text.strip()[:80]}'"
            raise lines.error(cause, first + place)
    return np.array(rows, float)
