"""Lay out bond dipoles and grouped charges for `kernels/forces/site_pairs.pyx`."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, triu

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.forces.exclusions import GroupTables, ScaledTables, group_tables, scaled_tables
from colmol.engine.forces.pair_tables import coulomb_tables
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.forces.site_pairs import DipolePairs, GroupedCharges
from colmol.engine.system.topology import Topology
from colmol.engine.terms import BondDipoles, ChargeDipoles, Coulomb, ScaledPairs


@dataclass(frozen=True)
class SiteTables:
    atoms: Integers
    counted_atoms: int  # this many of a site's two atoms decide its group and share its energy
    fraction: Floats
    charge: Floats
    moment: Floats
    scaled: ScaledTables
    groups: GroupTables
    term: int
    constant: float
    cutoff: float | None
    switch: float | None


def site_force(
    term: BondDipoles | ChargeDipoles | Coulomb, index: int, topology: Topology
) -> Force:
    n_atoms = topology.n_atoms
    every_atom = np.arange(n_atoms, dtype=np.int32)
    if isinstance(term, Coulomb):
        assert term.representative is not None
        atoms = np.column_stack([every_atom, term.representative])
        fraction, charge, moment = np.ones(n_atoms), term.charge, np.zeros(n_atoms)
        scaled = term.scaled
    else:
        # A dipole that was scaled to nothing may lie right on another.
        acting = term.select_rows(term.moment != 0)
        atoms, fraction, moment = acting.atoms, acting.fraction, acting.moment
        charge = np.zeros(len(atoms))
        ends = _incidence(atoms, n_atoms)
        if isinstance(term, BondDipoles):
            excluded = np.column_stack(triu(ends @ ends.T, 1).nonzero())
        else:
            charged = every_atom[term.charge != 0]
            bonds = _incidence(topology.bonds, n_atoms)
            near = (bonds.T @ bonds + eye_array(n_atoms)).tocsr()[:, charged]
            excluded = np.column_stack((ends @ near).nonzero()) + np.array([0, len(atoms)])
            atoms = np.vstack([atoms, np.column_stack([charged, charged])])
            charge = np.concatenate([charge, term.charge[charged]])
            fraction, moment = (np.pad(values, (0, len(charged))) for values in (fraction, moment))
        scaled = ScaledPairs(atoms=excluded.astype(np.int32))
    tables = SiteTables(
        atoms=atoms,
        counted_atoms=1 if isinstance(term, Coulomb) else 2,
        fraction=fraction,
        charge=charge,
        moment=moment,
        scaled=scaled_tables([(scaled.atoms, scaled.scale)], len(atoms)),
        groups=group_tables(term.weights, n_atoms),
        term=index,
        constant=term.constant,
        cutoff=term.cutoff,
        switch=term.switch,
    )
    if isinstance(term, Coulomb):
        shape = coulomb_tables(term, index, single=False)
        return GroupedCharges(tables, shape.buffer, shape.shift, shape.bump)
    return DipolePairs(tables, isinstance(term, ChargeDipoles))


def _incidence(pairs: Integers, n_atoms: int) -> "csr_array[np.float64, tuple[int, int]]":
    rows = np.repeat(np.arange(len(pairs)), 2)
    return csr_array((np.ones(pairs.size), (rows, pairs.ravel())), shape=(len(pairs), n_atoms))
