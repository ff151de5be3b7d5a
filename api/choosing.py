"""Atoms, in the ways that a caller may name them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology

Selection = str | ArrayLike


def atom_indices(what: str, given: Any, n_atoms: int) -> Integers:
    try:
        atoms = np.array(list(given))
    except (TypeError, ValueError):
        atoms = np.array(None)
    if atoms.dtype == bool and atoms.shape == (n_atoms,):
        atoms = np.flatnonzero(atoms)
    if atoms.ndim != 1 or (atoms.size and atoms.dtype.kind not in "iu"):
        raise InputError(f"{what} must be a list of indices of atoms, or {n_atoms} flags")
    if (outside := atoms[(atoms < 0) | (atoms >= n_atoms)]).size:
        raise InputError(f"{what} has the index {outside[0]}; they run from 0 to {n_atoms - 1}")
    return atoms.astype(np.int32)


def atom_flags(what: str, select: Selection, topology: Topology) -> Flags:
    """Take a selection, an index, indices or flags, which must name an atom."""
    flags = np.zeros(topology.n_atoms, bool)
    if isinstance(select, str):
        from colmol.analysis.particles.selection import select_atoms
        from colmol.io.frames import trajectory_from

        flags = select_atoms(trajectory_from(topology, {}, reduced=False), select)
    else:
        flags[atom_indices(what, select if np.iterable(select) else [select], len(flags))] = True
    if not flags.any():
        raise InputError(f"{what} holds no atom")
    return flags
