"""The Hessian by the coordinates of the moving atoms, as a matrix or as an operator."""

import math

import numpy as np
from scipy import sparse

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.diagnosis import cause_of
from colmol.engine.errors import SimulationError
from colmol.engine.forces.compilation import compile_model, virtual_sites
from colmol.engine.hessian.bonded import assembled, row_blocks
from colmol.engine.hessian.degrees_of_freedom import moving_atoms
from colmol.engine.hessian.eigen import Operator
from colmol.engine.hessian.finite_differences import gradient_change
from colmol.engine.hessian.nonbonded import PairHessian, pair_hessian
from colmol.engine.hessian.preconditioning import local_inverse, with_long_waves
from colmol.engine.kernels.forces.pair_hessian import add_blocks, add_products
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model, Part, Term, with_charges
from colmol.engine.system.system import System
from colmol.engine.terms import Coulomb, ScaledPairs
from colmol.engine.terms.bonded.valence import BondedTerm

# For each term, at 48 bytes a pair. Beyond this, products come from differences of gradients.
_MOST_PAIRS = 8e6
_NO_RANGE = 1e-6  # Å: a cutoff that leaves only the mesh of an Ewald sum
_MESH_STEP, _COLUMN_STEP, _PRODUCT_STEP = 1e-6, 1e-4, 5e-4  # Å
_STEEPEST_CURVATURE = 2e3  # kcal/(mol Å³): no nonbonded third derivative comes near this


class Hessian:
    """Takes a `static_model`, and a system whose virtual sites are in their places.

    With `full`, the caller has room for the matrix, and so for every pair.
    """

    def __init__(self, system: System, model: Model, platform: Platform, *, full: bool) -> None:
        self._system, self.moving = system, moving_atoms(system, model)
        self.size = 3 * len(self.moving)
        self._follows = _follows(system, model, self.moving)
        self._blocks = row_blocks(system, model, platform)
        self._rows = assembled(self._blocks, self._follows)
        self._pairs: list[PairHessian] = []
        most_pairs = max(_MOST_PAIRS, full * system.n_atoms**2 / 2)
        rest: list[Part] = []
        only_meshes = True
        for part in with_charges(model, system.charged).parts:
            if not isinstance(part, Term):
                rest.append(part)
            elif (found := pair_hessian(part, system, most_pairs)) is not None:
                self._pairs.append(found._replace(sites=found.sites @ self._follows))
                if isinstance(part, Coulomb) and part.ewald is not None:
                    rest.append(part.replace(cutoff=_NO_RANGE, scaled=ScaledPairs(), weights=None))
            elif not isinstance(part, BondedTerm):
                rest.append(part)
                only_meshes = False
        others = Model(parts=tuple(rest))
        self._rest = _Rest(system, others, platform, only_meshes) if others.terms else None

    def times(self, vectors: Floats) -> Floats:
        """Multiply the columns of a matrix."""
        products: Floats = self._rows @ vectors
        for springs, sites in self._pairs:
            moves = sites @ vectors.reshape(len(self.moving), -1)
            moves = np.ascontiguousarray(moves).reshape(len(moves), 3, -1)
            add_products(*springs, moves, out := np.zeros_like(moves))
            products += (sites.T @ out.reshape(len(out), -1)).reshape(vectors.shape)
        if self._rest is not None:
            for n, vector in enumerate(vectors.T):
                products[:, n] += self._rest.times(vector)
        return products

    def matrix(self) -> Floats:
        matrix: Floats = self._rows.toarray()
        for springs, sites in self._pairs:
            start, atom = sites.indptr.astype(np.int32), sites.indices.astype(np.int32)
            add_blocks(*springs, start, atom, sites.data, matrix)
        if self._rest is not None:
            for n in range(self.size):
                matrix[n] += self._rest.column(n)
        matrix += matrix.T
        matrix /= 2
        return matrix

    def preconditioner(self) -> Operator:
        local = local_inverse(self._blocks, self._follows)
        return with_long_waves(local, self._system.position[self.moving], self._system.cell)


def preconditioner(system: System, model: Model, platform: Platform) -> Operator:
    """Return a rough, positive inverse of the Hessian, without the cost of its pairs."""
    follows = _follows(system, model, moving_atoms(system, model))
    return local_inverse(row_blocks(system, model, platform), follows)


class _Rest:
    """The terms that couple all atoms, or have no formula: differences of their whole gradient."""

    def __init__(self, system: System, model: Model, platform: Platform, smooth: bool) -> None:
        self._system, self._smooth = system, smooth
        self._moving = moving_atoms(system, model)
        self._start = system.position[self._moving]
        self._evaluator = compile_model(system, model, platform, moving=True)
        self._here = self._gradient(self._start)

    def column(self, n: int) -> Floats:
        return self._central(np.eye(1, self._start.size, n).reshape(-1, 3), _COLUMN_STEP)

    def times(self, vector: Floats) -> Floats:
        size = float(np.abs(vector).max()) or 1.0
        direction = vector.reshape(-1, 3) / size
        if not self._smooth:
            return size * self._central(direction, _PRODUCT_STEP)
        # A mesh has neither jumps nor noise, so one very short step is enough.
        ahead = self._gradient(self._start + _MESH_STEP * direction)
        return (ahead - self._here) * (size / _MESH_STEP)

    def _central(self, direction: Floats, step: float) -> Floats:
        return gradient_change(
            lambda distance: self._gradient(self._start + distance * direction),
            self._here,
            step,
            _STEEPEST_CURVATURE * step,
        )

    def _gradient(self, position: Floats) -> Floats:
        evaluator = self._evaluator
        evaluator.position[self._moving] = position
        evaluator.place_sites()
        if status := evaluator.compute():
            raise SimulationError(cause_of(status, evaluator, self._system))
        if not math.isfinite(evaluator.force.sum()):
            raise SimulationError("the energy has no second derivative here")
        return -evaluator.force.take(self._moving, axis=0).ravel()


def _follows(system: System, model: Model, moving: Integers) -> sparse.csr_array:
    """Return how far each atom and virtual site moves with each of the moving atoms."""
    sites, weights = virtual_sites(model)
    rows = np.concatenate([moving, sites[:, 0].repeat(3)])
    columns = np.concatenate([moving, sites[:, 1:].ravel()])
    shares = np.concatenate([np.ones(len(moving)), weights.ravel()])
    square = sparse.csr_array((shares, (rows, columns)), shape=(system.n_atoms, system.n_atoms))
    return sparse.csr_array(square[:, moving])
