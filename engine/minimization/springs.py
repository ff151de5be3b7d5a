"""Springs in place of the bonds and angles that a model has only as constraints."""

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Integers
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.engine.terms.bonded.valence import BondedTerm

_STIFFNESS = 2000.0  # kcal/(mol Å²), a few times that of a real bond


def springs_for(topology: Topology, model: Model) -> terms.Bonds | None:
    """A minimiser ignores constraints, and without these it would pull such molecules apart."""
    pairs = [part.atoms for part in model.parts_of(terms.DistanceConstraints)]
    lengths = [part.length for part in model.parts_of(terms.DistanceConstraints)]
    for water in model.parts_of(terms.RigidWater):
        pairs += [water.atoms[:, ends] for ends in ([0, 1], [0, 2], [1, 2])]
        lengths += [water.bond_length] * 2 + [2 * water.bond_length * np.sin(water.angle / 2)]
    if not pairs:
        return None
    atoms, n_atoms = np.concatenate(pairs), topology.n_atoms
    rows = (term.atoms for term in model.parts_of(BondedTerm) if term.atoms.shape[1] in (2, 3))
    held = [_keys(each[:, [0, -1]], n_atoms) for each in rows]
    loose = ~np.isin(_keys(atoms, n_atoms), np.concatenate([np.empty(0, np.int64), *held]))
    if loose.any():
        from scipy import sparse

        one_way = sparse.csr_array(
            (np.ones(len(topology.bonds)), tuple(topology.bonds.T)), (n_atoms,) * 2
        )
        bonded = one_way + one_way.T
        loose &= (bonded + bonded @ bonded)[atoms[:, 0], atoms[:, 1]] > 0
    if not loose.any():
        return None
    stiffness = np.full(loose.sum(), _STIFFNESS)
    return terms.Bonds(
        atoms=atoms[loose], stiffness=stiffness, length=np.concatenate(lengths)[loose]
    )


def _keys(pairs: Integers, n_atoms: int) -> Integers:
    keys: Integers = pairs.min(axis=1).astype(np.int64) * n_atoms + pairs.max(axis=1)
    return keys
