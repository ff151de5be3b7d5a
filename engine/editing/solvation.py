"""The geometry of solvation: which waters clash with a solute, and which give way to ions."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, source_charges
from colmol.engine.system.system import System
from colmol.engine.terms import Coulomb, Multipoles

_CLEARANCE = 2.8  # Å between heavy atoms
_CLEARANCE_OF_HYDROGEN = 1.7
_ION_SPACINGS = (5.0, 3.5)  # Å; the second is for a crowded cell
WATER_MOLARITY = 55.34


def clashing_atoms(system: System, n_solute: int) -> Integers:
    """Return the atoms after the first `n_solute` that are too close to one of those."""
    heavy = (system.topology.element != 1) & (system.topology.mass > 0)
    pairs, apart = pairs_within(system.position, system.cell.vectors, _CLEARANCE)
    close = heavy[pairs].all(axis=1) | (np.linalg.norm(apart, axis=1) < _CLEARANCE_OF_HYDROGEN)
    clashing: Integers = pairs[close & ((pairs < n_solute).sum(axis=1) == 1)].max(axis=1)
    return clashing


def charges_beside_ions(model: Model) -> Floats:
    """Return each atom's charge, in a model whose charges the built-in ions can all feel."""
    for part in model.parts:
        charged = part.electric_role == "source" and part.atomic_charges() is not None
        if charged and not isinstance(part, Coulomb | Multipoles):
            raise part.error("the built-in ions need the term Coulomb or Multipoles in its place")
    if not (charges := source_charges(model)):
        raise InputError("the built-in ions need a model with the term Coulomb or Multipoles")
    total: Floats = np.sum(charges, axis=0)
    return total


def refuse_own_images(system: System, cell: Cell) -> None:
    pairs, apart = pairs_within(system.position, cell.without_walls.vectors, _CLEARANCE_OF_HYDROGEN)
    direct = system.position[pairs[:, 1]] - system.position[pairs[:, 0]]
    if not np.allclose(apart, direct, atol=1e-6):
        raise InputError(f"the system touches its own image in {cell}")


def water_oxygens(system: System) -> Integers:
    element, molecule = system.topology.element, system.topology.molecule
    hydrogens, atoms = (np.bincount(molecule, x)[molecule] for x in (element == 1, element > 0))
    oxygens = np.flatnonzero((element == 8) & (hydrogens == 2) & (atoms == 3))
    if not len(oxygens):
        raise InputError("ions take the place of water, and there is none; solvate first")
    return oxygens.astype(np.int32)


def ion_sites(system: System, oxygens: Integers, count: int, seed: int) -> Integers:
    molecule, cell = system.topology.molecule, system.cell
    solute = np.flatnonzero(~np.isin(molecule, molecule[oxygens]))
    oxygens = np.random.default_rng(seed).permutation(oxygens)
    points, n = system.position[np.concatenate([oxygens, solute])], len(oxygens)
    for spacing in _ION_SPACINGS:
        pairs = np.sort(pairs_within(points, cell.without_walls.vectors, spacing)[0], axis=1)
        pairs, free = pairs[pairs[:, 0] < n], np.ones(n, bool)
        free[pairs[pairs[:, 1] >= n, 0]] = False
        pairs, chosen = pairs[pairs[:, 1] < n], list[int]()
        while len(chosen) < count and free.any():
            chosen.append(first := int(free.argmax()))
            free[first] = free[pairs[pairs[:, 0] == first, 1]] = False
        if len(chosen) == count:
            return oxygens[chosen]
    raise InputError(f"there is room for {len(chosen)} ions among {n} waters, and not for {count}")
