"""What minimisers and Hessians may move. Both ignore constraints: bonded terms hold a geometry."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import fixed_atoms, virtual_sites
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.terms import Polarization, RigidBodies, VirtualSites
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm

# In Debye. Differences of gradients magnify what the solver leaves.
TIGHT_DIPOLES = 1e-10


def static_model(model: Model, dipole_tolerance: float, *, frees_sites: bool = True) -> Model:
    """Solve dipoles at least this well, and let sites that bonded terms hold move like atoms."""
    for rigid in (part for part in model.parts if isinstance(part, RigidBodies | BodyTerm)):
        raise rigid.error("not implemented for minimisers and Hessians, which move single atoms")
    held = [term.atoms.ravel() for term in model.parts_of(BondedTerm)]
    bonded = np.concatenate([np.zeros(0, np.int32), *held])

    def adapted(part: Part) -> Part:
        if isinstance(part, VirtualSites) and frees_sites:
            return part.select_rows(~np.isin(part.site, bonded))
        if isinstance(part, Polarization) and dipole_tolerance < part.tolerance:
            iterations = min(2 * part.max_iterations, 2**31 - 1)
            return part.replace(tolerance=dipole_tolerance, max_iterations=iterations)
        return part

    return Model(parts=tuple(map(adapted, model.parts)))


def moving_atoms(system: System, model: Model) -> Integers:
    """Return the atoms that are neither fixed nor placed by others."""
    moves = np.ones(system.n_atoms, bool)
    moves[fixed_atoms(model)] = moves[virtual_sites(model)[0][:, 0]] = False
    if not moves.any():
        raise InputError("every atom is fixed, so there is nothing to move")
    return np.flatnonzero(moves).astype(np.int32)


def rigid_motions(
    system: System, model: Model, position: Floats, weight: Floats | None = None
) -> Floats:
    """Return, as orthonormal columns, the motions of the whole that cannot change the energy.

    `position` is that of the moving atoms, and `weight` multiplies each one's displacement.
    """
    if len(fixed_atoms(model)) or any(term.acts_from_outside for term in model.terms):
        return np.zeros((position.size, 0))
    motions = [np.broadcast_to(axis, position.shape) for axis in np.eye(3)]
    if not system.cell.periodic:
        motions += [np.cross(axis, position - position.mean(axis=0)) for axis in np.eye(3)]
    stacked = np.stack(motions, axis=-1) * (1.0 if weight is None else weight[:, None, None])
    basis, size, _ = np.linalg.svd(stacked.reshape(position.size, -1), full_matrices=False)
    # A molecule that is linear, as far as a minimiser makes it so, has only two rotations.
    return np.ascontiguousarray(basis[:, size > 1e-3 * size[min(2, len(size) - 1)]], float)
