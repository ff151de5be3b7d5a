"""The Hessian and the normal modes of one structure."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.memory_budget import require_room
from colmol.engine.base.units import KINETIC_PER_KCAL
from colmol.engine.diagnosis import (
    cause_of,
    refuse_bad_start,
    refuse_hard_parts,
    refuse_wild_forces,
)
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.forces.compilation import compile_model, virtual_sites
from colmol.engine.hessian.cartesian import Hessian
from colmol.engine.hessian.degrees_of_freedom import (
    TIGHT_DIPOLES,
    moving_atoms,
    rigid_motions,
    static_model,
)
from colmol.engine.hessian.eigen import Eigenpairs, block_size, diagonalised, lowest_eigenpairs
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.system.system import System

_LIGHT_SPEED = 0.0299792458  # cm/ps
_WAVENUMBER = math.sqrt(KINETIC_PER_KCAL) / (2 * math.pi * _LIGHT_SPEED)
# In Da. A site this light follows the atoms at once, and its own modes are the highest by far.
_LIGHT_SITE = 1e-5
_IN_PLACE = 1e-3  # Å
_FEW_COORDINATES = 300  # up to here, the matrix is cheaper than any iteration
_MAX_ITERATIONS = 5000
_TOLERANCE, _SOFTEST = 1e-6, 1e-3  # the second is the eigenvalue of about 3/cm
_ASK_FOR_FEWER = "ask for the lowest modes alone, with count= (--count)"


class Modes(NamedTuple):
    frequency: Floats  # 1/cm; imaginary ones are negative
    displacement: Floats  # mode × atom × axis, each mode of length 1
    hessian_eigenvalue: Floats | None

    def reduced_mass(self, mass: Floats) -> Floats:
        """Return Σ mass × displacement² for each mode."""
        reduced: Floats = np.einsum("mnk,mnk->mn", self.displacement, self.displacement) @ mass
        return reduced


class Vibrations:
    """A structure with its virtual sites placed, ready for second derivatives."""

    def __init__(self, system: System, model: Model, platform: Platform) -> None:
        refuse_hard_parts(system, model, "a Hessian")
        refuse_bad_start(system, model)
        # A minimiser moves bonded sites out of their places, and only there are they at rest.
        sites, weights = virtual_sites(model)
        placed = np.einsum("spk,sp->sk", system.position[sites[:, 1:]], weights)
        moved = not np.allclose(placed, system.position[sites[:, 0]], rtol=0, atol=_IN_PLACE)
        self._model = static_model(model, TIGHT_DIPOLES, frees_sites=moved)
        self._platform = platform
        self._moving = moving_atoms(system, self._model)
        self._size = 3 * len(self._moving)
        evaluator = compile_model(system, self._model, platform, moving=True)
        evaluator.place_sites()
        if status := evaluator.compute():
            raise SimulationError(cause_of(status, evaluator, system))
        refuse_wild_forces(system, evaluator.force)
        self.system = system.replace(position=evaluator.position)
        self.energy = float(evaluator.energy.sum())
        self.rms_gradient = math.sqrt((evaluator.force**2).sum() / len(self._moving))

    def hessian(self) -> Floats:
        """Return the matrix over all atoms, with zeros for those that do not move on their own."""
        size = 3 * self.system.n_atoms
        advice = "normal_modes(count=...) finds the lowest modes without it"
        require_room("the full Hessian", size, size, 3, advice)
        matrix = self._operator(full=True).matrix()
        if size == self._size:
            return matrix
        index = (3 * self._moving[:, None] + np.arange(3)).ravel()
        padded = np.zeros((size, size))
        padded[np.ix_(index, index)] = matrix
        return padded

    def all_modes(self) -> Modes:
        require_room("the full Hessian", self._size, self._size, 7, _ASK_FOR_FEWER)
        root_mass, n_modes = self._root_masses()
        matrix = self._operator(full=True).matrix()
        # The two problems side by side gain more from two cores than LAPACK's own threads do.
        with ThreadPoolExecutor(min(self._platform.threads, 2)) as pool:
            weighted = pool.submit(_dense, matrix.copy(), root_mass, np.zeros((self._size, 0)))
            plain = pool.submit(np.linalg.eigvalsh, matrix)
        modes = self._modes(weighted.result(), n_modes, root_mass)
        return modes._replace(hessian_eigenvalue=plain.result().astype(float))

    def lowest_modes(self, count: int, report: Callable[[int, int], None] | None = None) -> Modes:
        """Leaves out the translations and rotations of the whole, where they are free."""
        root_mass, n_modes = self._root_masses()
        position = self.system.position[self._moving]
        rigid = rigid_motions(self.system, self._model, position, root_mass[::3, 0])
        if count > (n_internal := max(n_modes - rigid.shape[1], 0)):
            raise InputError(
                f"count={count} is more than the {n_internal} modes that there are, "
                f"apart from {rigid.shape[1]} motions of the whole"
            )
        width = block_size(count)
        if self._size <= max(_FEW_COORDINATES, 5 * width):
            require_room("the full Hessian", self._size, self._size, 5, "ask for fewer modes")
            found = _dense(self._operator(full=True).matrix(), root_mass, rigid)
            return self._modes(found, count, root_mass)
        require_room("the block of trial modes", self._size, width, 20, "ask for fewer modes")
        hessian = self._operator(full=False)
        solve = hessian.preconditioner()
        found = lowest_eigenpairs(
            lambda vectors: hessian.times(vectors / root_mass) / root_mass,
            lambda vectors: solve(vectors * root_mass) * root_mass,
            rigid,
            count,
            tolerance=_TOLERANCE,
            floor=_SOFTEST,
            max_iterations=_MAX_ITERATIONS,
            report=report,
        )
        if not found.converged:
            raise SimulationError(f"the modes did not converge in {_MAX_ITERATIONS} iterations")
        return self._modes(found, count, root_mass)

    def _operator(self, *, full: bool) -> Hessian:
        return Hessian(self.system, self._model, self._platform, full=full)

    def _root_masses(self) -> tuple[Floats, int]:
        """Return √mass as a column by coordinate, and the number of coordinates that have mass."""
        mass = self.system.topology.mass[self._moving]
        if not mass.any():
            raise InputError("none of the atoms that move has a mass")
        root_mass = np.sqrt(np.where(mass > 0, mass, _LIGHT_SITE)).repeat(3)
        return root_mass[:, None], 3 * int(np.count_nonzero(mass))

    def _modes(self, found: Eigenpairs, count: int, root_mass: Floats) -> Modes:
        values = found.values[:count]
        massless = self.system.topology.mass[self._moving] == 0
        shares = found.vectors[massless.repeat(3), :count] ** 2
        if shares.sum(axis=0).max() > 0.01:
            atom = int(self._moving[massless][shares.max(axis=1).argmax() // 3])
            raise InputError(
                f"{self.system.topology.describe(atom)} has no mass, and in some direction nothing "
                "holds it; minimise the structure, fix the atom or make it a virtual site"
            )
        moves = np.zeros((count, self.system.n_atoms, 3))
        moves[:, self._moving] = (found.vectors[:, :count] / root_mass).T.reshape(count, -1, 3)
        sites, weights = virtual_sites(self._model)
        moves[:, sites[:, 0]] = np.einsum("mspk,sp->msk", moves[:, sites[:, 1:]], weights)
        flat = moves.reshape(count, -1)
        largest = flat[np.arange(count), np.abs(flat).argmax(axis=1)]
        flat *= (np.sign(largest) / np.linalg.norm(flat, axis=1))[:, None]
        return Modes(_WAVENUMBER * np.sign(values) * np.sqrt(np.abs(values)), moves, None)


def _dense(matrix: Floats, root_mass: Floats, excluded: Floats) -> Eigenpairs:
    matrix /= root_mass
    matrix /= root_mass.T
    return diagonalised(matrix, excluded)
