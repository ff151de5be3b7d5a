"""Internal coordinates: each atom placed by a length and two angles from three earlier ones."""

import math

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import Table, column
from colmol.engine.errors import InputError

_IN_LINE = 1e-7  # the sine below which three atoms give no plane
_WELL_BENT = 0.05  # and that above which they give a good one
_IN_PLANE = 1e-6
_MISFIT = 0.1  # by which two angles may miss each other, as a squared sine


class ZMatrix(Table):
    """An atom i has the values |i−a|, the angle i-a-b, and a third, for its `references` a, b, c.

    Where `side` is 0, the third is the dihedral angle i-a-b-c. Otherwise it is the angle i-a-c, and
    `side` is the sign of (i−a)·[(b−a)×(c−a)]. The first three atoms have -1 for what they lack.
    """

    references: Integers = column("atom", 3, points_into="atom", lowest=-1)
    side: Integers = column("atom", dtype=np.int32)

    @property
    def bonds(self) -> set[tuple[int, int]]:
        return {(a, atom) for atom, a in enumerate(self.references[:, 0].tolist()) if a >= 0}


class Unplaceable(InputError):
    def __init__(self, atom: int, cause: str) -> None:
        super().__init__(cause)
        self.atom = atom


def cartesian(z_matrix: ZMatrix, values: Floats) -> Floats:
    """The first atom is at the origin, the second on +z, the third in the xz plane at x > 0."""
    position = np.zeros((len(values), 3))
    rows = zip(z_matrix.references.tolist(), z_matrix.side.tolist(), values.tolist(), strict=True)
    for atom, ((a, b, c), side, (length, angle, third)) in enumerate(rows):
        if atom < 2:
            position[atom, 2] = length
            continue
        if not (distance := np.linalg.norm(position[b] - position[a])):
            raise Unplaceable(atom, "two of its reference atoms are in one place")
        axis = (position[b] - position[a]) / distance
        towards = position[c] - position[a] if c >= 0 else axis
        outward = towards - (towards @ axis) * axis
        if np.linalg.norm(outward) > _IN_LINE * np.linalg.norm(towards):
            outward /= np.linalg.norm(outward)
        elif abs(math.sin(angle)) < _IN_LINE or np.abs(position[:atom, :2]).max() < _IN_LINE:
            # The atom is on the line itself, or is the first to leave it.
            outward, side, third = np.array([1.0, 0, 0]), 0, 0.0
        else:
            raise Unplaceable(atom, "its three reference atoms lie in line")
        if side == 0:
            x, y = math.sin(angle) * math.cos(third), -math.sin(angle) * math.sin(third)
        else:
            towards = towards / np.linalg.norm(towards)
            x = (math.cos(third) - math.cos(angle) * (towards @ axis)) / (towards @ outward)
            if (square := math.sin(angle) ** 2 - x**2) < -_MISFIT:
                raise Unplaceable(atom, "no direction makes both of its angles")
            y = side * math.sqrt(max(square, 0))
        direction = math.cos(angle) * axis + x * outward + y * _cross(axis, outward)
        position[atom] = position[a] + length * direction / np.linalg.norm(direction)
    return position


def internal(
    position: Floats, bonds: Integers, template: ZMatrix | None = None
) -> tuple[ZMatrix, Floats]:
    """Return reference atoms, those of `template` wherever they still serve, and the values."""
    chosen = _along_bonds(len(position), bonds)
    if template is not None and len(template.side) == len(position):
        chosen = template
    references, sides = chosen.references.copy(), chosen.side.copy()
    values = np.zeros((len(position), 3))
    for atom, (a, b, c) in enumerate(references.tolist()[1:], 1):
        arm = position[atom] - position[a]
        if not (length := float(np.linalg.norm(arm))):
            raise InputError(f"atoms {a + 1} and {atom + 1} are in one place, so have no angles")
        values[atom, 0] = length
        if b < 0:
            continue
        axis = position[b] - position[a]
        axis = axis / np.linalg.norm(axis)
        values[atom, 1] = _angle(arm, axis)
        if c < 0:
            continue
        if math.sin(_angle(position[c] - position[a], axis)) < _WELL_BENT:
            off_line = np.linalg.norm(np.cross(position[:atom] - position[a], axis), axis=1)
            off_line[[a, b]] = -1
            if off_line.max() > max(2 * off_line[c], _IN_LINE):
                c = references[atom, 2] = off_line.argmax()
                sides[atom] = 0
        towards = position[c] - position[a]
        normal = _cross(axis, towards)
        if sides[atom] == 0:
            values[atom, 2] = math.atan2(-arm @ normal, arm @ _cross(normal, axis))
        else:
            values[atom, 2] = _angle(arm, towards)
            if abs(height := arm @ normal) > _IN_PLANE:
                sides[atom] = np.sign(height)
    return ZMatrix(references=references, side=sides), values


def _along_bonds(n_atoms: int, bonds: Integers) -> ZMatrix:
    """Hang each atom on its first earlier neighbour, or else on the atom before it.

    Only the first branch of an atom has a dihedral angle. The others have an angle to that branch,
    so that one value turns them all.
    """
    parent = np.arange(n_atoms)
    np.minimum.at(parent, bonds.max(axis=1, initial=0), bonds.min(axis=1, initial=n_atoms))
    parent -= parent == np.arange(n_atoms)
    joined: list[list[int]] = [[] for _ in range(n_atoms)]
    references, side = np.full((n_atoms, 3), -1, np.int32), np.zeros(n_atoms, np.int32)
    for atom, a in enumerate(parent.tolist()[1:], 1):
        row = [a, *joined[a][:2]]
        side[atom] = len(row) == 3
        if len(row) == 2:
            row += [other for other in joined[row[1]] if other != a][:1]
        references[atom, : len(row)] = row
        joined[atom].append(a)
        joined[a].append(atom)
    return ZMatrix(references=references, side=side)


def _angle(first: Floats, second: Floats) -> float:
    return math.atan2(np.linalg.norm(_cross(first, second)), first @ second)


def _cross(first: Floats, second: Floats) -> Floats:
    """numpy's takes ten times as long for one pair of vectors."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
