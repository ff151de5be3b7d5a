"""The residues of a structure whose file does not number them."""

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.system.topology import Topology, fragments

_CARBON, _NITROGEN, _OXYGEN, _PHOSPHORUS, _SULPHUR = 6, 7, 8, 15, 16


def residues_of(topology: Topology) -> Integers:
    """Number, from 0, what remains of the molecules without peptide, phosphodiester and disulphide
    links. A molecule that has none is one residue."""
    n, element = topology.n_atoms, topology.element
    pairs = np.vstack([topology.bonds, topology.bonds[:, ::-1]])
    own, other = pairs.T

    def neighbours(flags: Flags) -> NDArray[np.intp]:
        return np.bincount(own[flags[other]], minlength=n)

    degree, carbon = np.bincount(own, minlength=n), element == _CARBON
    carbonyl = carbon & (degree == 3) & (neighbours((element == _OXYGEN) & (degree == 1)) == 1)
    # A nitrogen of the backbone leads on to a saturated carbon, unlike a side chain's amide.
    backbone = (element == _NITROGEN) & (neighbours(carbon & (degree == 4)) > 0)
    backbone &= (neighbours(carbonyl) == 1) & (neighbours(carbon & (degree == 3)) == 1)
    third = (element == _OXYGEN) & (neighbours(carbon & (neighbours(carbon) == 2)) == 1)
    cut = carbonyl[own] & backbone[other] | (element[own] == _PHOSPHORUS) & third[other]
    cut |= (element[pairs] == _SULPHUR).all(axis=1)
    cut = cut.reshape(2, -1).any(axis=0)
    whole = ~np.isin(topology.molecule, topology.molecule[topology.bonds[cut, 0]])
    _, first, molecule = np.unique(topology.molecule, return_index=True, return_inverse=True)
    ties = np.column_stack([np.arange(n), first[molecule]])[whole]
    return fragments(n, np.vstack([topology.bonds[~cut], ties]).astype(np.int32))
