"""Turns about rotatable bonds, which keep every bond length and angle."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import fixed_atoms
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization.rotations import rotation_matrices
from colmol.engine.minimization.space import Space, inner, longest
from colmol.engine.system.model import Model
from colmol.engine.system.system import System

_ON_AXIS = 0.05  # Å


class Torsions(Space):
    """A bond is rotatable if it is in no ring, and has atoms off its axis on both sides.

    The smaller side turns, or the one without fixed atoms; with them on both, the bond is left.
    Atoms are kept in the order of a depth-first search, in which each side is one run of them.
    """

    def __init__(self, system: System, model: Model, platform: Platform) -> None:
        super().__init__(system, model, platform)
        fixed = fixed_atoms(model)
        forest = _rooted_forest(system, fixed)
        self._order = forest.order
        self._position = position = system.position[forest.order]
        is_fixed = np.isin(forest.order, fixed)
        chosen, radii = [], []
        for atom in np.flatnonzero(forest.hangs_by_bridge).tolist():
            stop, root = forest.stop[atom], forest.root[atom]
            if stop == atom + 1 or is_fixed[atom + 1 : stop].any():
                continue
            axis = position[atom] - position[forest.parent[atom]]
            arms = position[root : forest.stop[root]] - position[atom]
            off_axis = np.linalg.norm(np.cross(arms, axis), axis=1) / np.linalg.norm(axis)
            beyond = slice(atom - root, stop - root)
            if min(off_axis[beyond].max(), np.delete(off_axis, beyond).max()) > _ON_AXIS:
                chosen.append(atom)
                radii.append(math.sqrt((off_axis[beyond] ** 2).mean()))
        if not chosen:
            raise InputError("there is no rotatable bond, so there are no torsions to minimise")
        self._first, self._stop = np.array(chosen), forest.stop[chosen]
        self._parent, self._radius = forest.parent[chosen], np.clip(radii, 0.5, None)
        self.start = np.zeros(len(chosen))

    def place(self, x: Floats) -> None:
        self.evaluator.position[self._order] = self._turned(x)

    def slopes(self, x: Floats) -> tuple[Floats, float]:
        position, force = self.evaluator.position[self._order], self.evaluator.force[self._order]
        running = np.zeros((len(force) + 1, 6))
        np.cumsum(np.hstack([force, np.cross(position, force)]), axis=0, out=running[1:])
        sums = running[self._stop] - running[self._first]
        torque = sums[:, 3:] - np.cross(position[self._first], sums[:, :3])
        by_angle = -np.einsum("nk,nk->n", torque, self._axes(position))
        return by_angle / self._radius, math.sqrt(inner(by_angle, by_angle) / len(x))

    def reach(self, x: Floats, direction: Floats) -> float:
        position = self._turned(x)
        spin = self._axes(position) * (direction / self._radius)[:, None]
        screw = np.hstack([spin, np.cross(position[self._first], spin)])
        changes = np.zeros((len(position) + 1, 6))
        np.add.at(changes, self._first, screw)
        np.subtract.at(changes, self._stop, screw)
        by_atom = np.cumsum(changes[:-1], axis=0)
        return longest(np.cross(by_atom[:, :3], position) + by_atom[:, 3:])

    def _turned(self, x: Floats) -> Floats:
        """Outer bonds turn first, so that each axis is still where it began."""
        position = self._position.copy()
        matrices = rotation_matrices(self._axes(position) * (x / self._radius)[:, None])
        for first, stop, matrix in zip(
            self._first[::-1], self._stop[::-1], matrices[::-1], strict=True
        ):
            beyond = slice(first + 1, stop)
            position[beyond] = position[first] + (position[beyond] - position[first]) @ matrix
        return position

    def _axes(self, position: Floats) -> Floats:
        bond = position[self._first] - position[self._parent]
        axes: Floats = bond / np.linalg.norm(bond, axis=1, keepdims=True)
        return axes


class _Forest(NamedTuple):
    """`order` lists the atoms as they are found. The rest are by, and hold, places in it."""

    order: Integers
    parent: Integers
    root: Integers
    stop: Integers  # the end of the atom's branch
    hangs_by_bridge: Integers  # whether the bond to its parent is in no ring


def _rooted_forest(system: System, fixed: Integers) -> _Forest:
    """Root each molecule in a fixed atom, or else in its middle."""
    neighbours: list[list[int]] = [[] for _ in range(system.n_atoms)]
    for first, second in system.topology.bonds.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    trial = _search(neighbours, list(range(system.n_atoms)))
    size = trial.stop - np.arange(system.n_atoms)
    # Of the atoms whose branch is most of the molecule, the last to be found is in the middle.
    middles = trial.order[2 * size > size[trial.root]][::-1]
    return _search(neighbours, [*fixed.tolist(), *middles.tolist()])


def _search(neighbours: list[list[int]], roots: list[int]) -> _Forest:
    place: dict[int, int] = {}
    parent, root_of, stop, earliest = ([0] * len(neighbours) for _ in range(4))
    for root in (atom for atom in roots if atom not in place):
        top = place[root] = len(place)
        parent[top] = root_of[top] = earliest[top] = top
        path = [(top, iter(neighbours[root]))]
        while path:
            here, others = path[-1]
            if (atom := next(others, None)) is None:
                path.pop()
                stop[here] = len(place)
                earliest[parent[here]] = min(earliest[parent[here]], earliest[here])
            elif atom not in place:
                new = place[atom] = len(place)
                parent[new], root_of[new], earliest[new] = here, top, new
                path.append((new, iter(neighbours[atom])))
            elif place[atom] != parent[here]:
                earliest[here] = min(earliest[here], place[atom])
    bridges = [low > above for low, above in zip(earliest, parent, strict=True)]
    return _Forest._make(
        np.array(column, np.int32) for column in (list(place), parent, root_of, stop, bridges)
    )
