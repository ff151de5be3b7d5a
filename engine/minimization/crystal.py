"""The atoms of a crystal together with the strain of its cell."""

import math

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model, fixed_atoms
from colmol.engine.hessian.degrees_of_freedom import rigid_motions
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization.space import Space, inner, longest
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import VanDerWaals

_SPACING = 1.5  # Å: a strain is as stiff as a move of every atom by this much times the strain
_NEIGHBOURHOOD = 10.0  # Å: a strain counts as the move that it makes between atoms this far apart


class Crystal(Space):
    """Positions and cell are `unstrained @ deformation`.

    The deformation is lower triangular, so a stays along x and b in the xy plane. An octahedron or
    a dodecahedron is defined by one length, and only changes its size.
    """

    def __init__(self, system: System, model: Model, platform: Platform) -> None:
        if not system.cell.periodic:
            raise InputError("over='cell' needs a periodic cell, and this system has none")
        if len(fixed_atoms(model)):
            raise InputError("over='cell' contradicts fixed atoms: a change of the cell moves all")
        if outer := next((term for term in model.terms if term.acts_from_outside), None):
            raise InputError(
                f"over='cell' contradicts {type(outer).__name__} with a field or fixed targets, "
                "which cannot follow the cell"
            )
        super().__init__(system, model, platform)
        self._tail_excess = _tail_excess(system, model, platform) * system.cell.volume
        shears = np.eye(9).reshape(3, 3, 3, 3)[np.tril_indices(3)]
        self._strains = np.eye(3)[None] / math.sqrt(3) if system.cell.body_centred else shears
        self._scale = _SPACING * math.sqrt(len(self.moving))
        self._split = 3 * len(self.moving)
        self.start = np.append(system.position[self.moving], np.zeros(len(self._strains)))

    def compute(self) -> int:
        return self.evaluator.compute(True)

    def place(self, x: Floats) -> None:
        deformation = np.eye(3) + self._strain(x)
        unstrained = x[: self._split].reshape(-1, 3)
        self.evaluator.position[self.moving] = np.einsum("nk,kl->nl", unstrained, deformation)
        self.evaluator.vectors = self.system.cell.vectors @ deformation

    def slopes(self, x: Floats) -> tuple[Floats, float]:
        deformation = np.eye(3) + self._strain(x)
        virial = self.evaluator.virial - self._tail_excess / self.evaluator.volume
        gradient, n_atoms = -self.evaluator.force[self.moving], len(self.moving)
        by_strain = np.einsum("skl,kl->s", self._strains, np.linalg.solve(deformation.T, virial))
        by_atom = np.einsum("nl,kl->nk", gradient, deformation)
        of_atoms = math.sqrt(inner(gradient.ravel(), gradient.ravel()) / n_atoms)
        of_cell = float(np.linalg.norm(np.einsum("skl,kl->s", self._strains, virial))) / n_atoms
        return np.append(by_atom, by_strain / self._scale), max(of_atoms, of_cell)

    def reach(self, x: Floats, direction: Floats) -> float:
        strain = float(np.linalg.norm(self._strain(direction)))
        return longest(direction[: self._split].reshape(-1, 3)) + _NEIGHBOURHOOD * strain

    def system_at(self, x: Floats) -> System:
        system, vectors = super().system_at(x), self.evaluator.vectors
        if system.cell.body_centred:
            return system.replace(cell=system.cell.replace(vectors=vectors))
        return system.replace(cell=Cell.from_vectors(vectors))

    def idle_motions(self, x: Floats) -> Floats:
        shifts = rigid_motions(self.system, self.model, x[: self._split].reshape(-1, 3))
        return np.pad(shifts, ((0, len(self._strains)), (0, 0)))

    def _strain(self, x: Floats) -> Floats:
        strain: Floats = np.einsum("s,skl->kl", x[self._split :] / self._scale, self._strains)
        return strain


def _tail_excess(system: System, model: Model, platform: Platform) -> Floats:
    """A tail's virial is that of a fluid. Its energy goes as 1/V, and has another derivative."""
    tailed = Model(parts=tuple(x for x in model.parts_of(VanDerWaals) if x.tail_correction))
    excess = np.zeros((3, 3))
    for sign in (1, -1) if tailed.parts else ():
        evaluator = compile_model(system, tailed, platform, moving=False, pairs_only=sign < 0)
        evaluator.compute(True)
        excess += sign * (evaluator.virial + evaluator.energy.sum() * np.eye(3))
    return excess
