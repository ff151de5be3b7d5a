"""Rigid bodies, each with a shift and a turn about its centre."""

import math
from collections.abc import Sequence

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import fixed_atoms
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization.rotations import rotation_matrices, slopes_by_turn
from colmol.engine.minimization.space import Space
from colmol.engine.system.model import Model
from colmol.engine.system.system import System


class RigidBodies(Space):
    """Without `bodies`, each molecule is one. A body with a fixed atom stays, as do other atoms."""

    def __init__(
        self, system: System, model: Model, platform: Platform, bodies: Sequence[Integers] | None
    ) -> None:
        super().__init__(system, model, platform)
        label = _labels(system, bodies)
        label[np.isin(label, label[fixed_atoms(model)])] = -1
        self._atoms = self.moving[label[self.moving] >= 0]
        if not len(self._atoms):
            raise InputError("every rigid body has a fixed atom, so there is nothing to move")
        self._body = np.unique(label[self._atoms], return_inverse=True)[1]
        count = np.bincount(self._body)[:, None]
        position = system.position[self._atoms]
        self._centre = self._sums(position) / count
        self._arm = position - self._centre[self._body]
        squares = (self._arm**2).sum(axis=1, keepdims=True)
        self._radius = np.sqrt(self._sums(squares) / count).clip(min=0.5)
        self._extent = np.zeros(len(count))
        np.maximum.at(self._extent, self._body, np.sqrt(squares[:, 0]))
        self.start = np.zeros(6 * len(count))

    def place(self, x: Floats) -> None:
        shift, turn = self._split(x)
        arm = np.einsum("nk,nkl->nl", self._arm, rotation_matrices(turn)[self._body])
        self.evaluator.position[self._atoms] = (self._centre + shift)[self._body] + arm

    def slopes(self, x: Floats) -> tuple[Floats, float]:
        shift, turn = self._split(x)
        gradient = -self.evaluator.force[self._atoms]
        arm = self.evaluator.position[self._atoms] - (self._centre + shift)[self._body]
        by_shift, by_spin = self._sums(gradient), self._sums(np.cross(arm, gradient))
        rms = math.sqrt(((by_shift**2).sum() + (by_spin**2).sum()) / len(shift))
        return np.hstack([by_shift, slopes_by_turn(turn, by_spin) / self._radius]).ravel(), rms

    def reach(self, x: Floats, direction: Floats) -> float:
        shift, turn = (np.linalg.norm(part, axis=1) for part in self._split(direction))
        return float((shift + turn * self._extent).max())

    def _split(self, x: Floats) -> tuple[Floats, Floats]:
        by_body = x.reshape(-1, 6)
        return by_body[:, :3], by_body[:, 3:] / self._radius

    def _sums(self, by_atom: Floats) -> Floats:
        return np.column_stack([np.bincount(self._body, column) for column in by_atom.T])


def _labels(system: System, bodies: Sequence[Integers] | None) -> Integers:
    """Return each atom's body, or -1."""
    if bodies is None:
        return system.topology.molecule.copy()
    label = np.full(system.n_atoms, -1, np.int32)
    for number, atoms in enumerate(bodies):
        if len(shared := atoms[label[atoms] >= 0]):
            raise InputError(f"{system.topology.describe(int(shared[0]))} is in two rigid bodies")
        label[atoms] = number
    return label
