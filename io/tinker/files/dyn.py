"""Tinker's restart file: a cell, positions, and the motion of the atoms or of rigid groups."""

from dataclasses import dataclass
from typing import NamedTuple, TextIO

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import Lines, has_decimal_comma, open_lines, to_integer, to_real
from colmol.io.tinker.files.box import cell_from_numbers, in_file_axes

_POSITIONS = "Current Atomic Positions"
_OF_ATOMS = (
    "Current Atomic Velocities",
    "Current Atomic Accelerations",
    "Alternate Atomic Accelerations",
)
_OF_GROUPS = (
    "Current Translational Velocities",
    "Current Angular Velocities",
    "Current Angular Momenta",
)
# A moment below this share of the largest is that about the axis of a linear group.
_LINEAR = 1e-10


class GroupMotion(NamedTuple):
    """A row for each rigid group, along the laboratory's axes, in Å, ps, radians and Da.

    The methods take each atom's `group` as Tinker numbers it: from 1, with 0 for none.
    """

    velocity: Floats
    angular_velocity: Floats
    angular_momentum: Floats

    @classmethod
    def of(cls, group: Integers, mass: Floats, position: Floats, velocity: Floats) -> "GroupMotion":
        arm = position - _means(group, mass, position)[group]
        spread = _sums(group, np.einsum("n,nk,nl->nkl", mass, arm, arm))
        inertia = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
        momentum = _sums(group, mass[:, None] * np.cross(arm, velocity))
        # The arm of a lone atom is rounding error.
        momentum[np.bincount(group, mass > 0) < 2] = 0
        angular = np.einsum("gkl,gl->gk", np.linalg.pinv(inertia, _LINEAR), momentum)
        return cls(_means(group, mass, velocity)[1:], angular[1:], momentum[1:])

    def of_atoms(self, group: Integers, mass: Floats, position: Floats) -> Floats:
        """Return the velocities of the atoms. Those in no group are at rest."""
        arm = position - _means(group, mass, position)[group]
        velocity = self.velocity[group - 1] + np.cross(self.angular_velocity[group - 1], arm)
        return np.where(group[:, None] > 0, velocity, 0.0)


def _sums(group: Integers, values: Floats) -> Floats:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums


def _means(group: Integers, mass: Floats, vectors: Floats) -> Floats:
    total = _sums(group, mass[:, None])
    return _sums(group, mass[:, None] * vectors) / np.where(total > 0, total, 1.0)


@dataclass(frozen=True, eq=False)
class Restart:
    """The contents of a .dyn file, in Å and ps. Accelerations that are None are written as 0.

    A rigid-body run has the motion of its groups in place of the velocities and accelerations.
    """

    position: Floats
    velocity: Floats | GroupMotion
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
        position = _block(lines, n_atoms, _POSITIONS.lower())
        before, label = lines.offset(), lines.next_filled() or ""
        if rigid := "translational" in label.lower():
            n_groups = 0
            while (row := lines.next_filled()) and not row[0].isalpha():
                n_groups += 1
    name = "".join(title).strip()
    with open_lines(path, before) as lines:
        if rigid:
            motion = GroupMotion(*(_block(lines, n_groups, x.lower()) for x in _OF_GROUPS))
            return Restart(position, motion, cell, title=name)
        velocity, first, second = (_block(lines, n_atoms, x.lower()) for x in _OF_ATOMS)
    return Restart(position, velocity, cell, first, second, name)


def write_dyn(stream: TextIO, restart: Restart) -> None:
    cell, shape = restart.cell, restart.position.shape
    vectors = {_POSITIONS: restart.position}
    if isinstance(restart.velocity, GroupMotion):
        vectors |= zip(_OF_GROUPS, restart.velocity, strict=True)
    else:
        given = restart.velocity, restart.acceleration, restart.alternate_acceleration
        filled = (np.zeros(shape) if values is None else values for values in given)
        vectors |= zip(_OF_ATOMS, filled, strict=True)
    blocks = {"Periodic Box Dimensions": np.array([cell.lengths, cell.angles])}
    for label, values in vectors.items():
        n_rows = len(values) if label in _OF_GROUPS else shape[0]
        if values.shape != (n_rows, 3) or not np.isfinite(values).all():
            raise InputError(f"the {label.lower()} must be {n_rows} × 3 finite numbers")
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


def _block(lines: Lines, n_rows: int, what: str) -> Floats:
    _label(lines, what)
    if not n_rows:
        return np.empty((0, 3))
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
