"""From a file's labels to a topology: elements, masses, residues and bonds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.data.elements import SYMBOLS, guess_element, standard_mass
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.topology import Topology, fragments
from colmol.io.files.locations import AnyPath
from colmol.io.text.scanning import warn

# Covalent radii in Å (Cordero et al., 2008). Metals and noble gases get no bonds by distance.
RADII = {"H": 0.31, "B": 0.84, "C": 0.76, "N": 0.71, "O": 0.66, "F": 0.57, "Si": 1.11, "P": 1.07}
RADII |= {"S": 1.05, "Cl": 1.02, "As": 1.19, "Se": 1.2, "Br": 1.2, "Te": 1.38, "I": 1.39}
_SLACK = 0.4  # Å
_MASS_SLACK = 9.5  # Da; hydrogens may be merged into an atom, or take of its mass
_NARROWEST = 0.5  # Å
_DENSEST = 50  # atoms in 1 Å³
_HALOGENS = (9, 17, 35, 53)
_WATERS = ("HOH", "DOD", "WAT", "SOL", "H2O", "TIP", "TIP3", "TIP4", "SPC")
_ISOTOPES = {"D": 2.014, "T": 3.016}
_NO_ELEMENT = ("X", "Du", "Lp", "Ep", "*")


def runs(*labels: ArrayLike) -> Integers:
    """Number, from 0, the stretches of atoms within which none of the labels changes."""
    changes = np.any([column[1:] != column[:-1] for column in map(np.asarray, labels)], axis=0)
    return np.concatenate([[0], np.cumsum(changes)]).astype(np.int32)


def symbols_of(elements: Integers) -> list[str]:
    return [SYMBOLS[number if number < len(SYMBOLS) else 0] for number in elements.tolist()]


def labelled_atoms(
    path: AnyPath, name: Sequence[str], symbol: Sequence[str], **columns: Any
) -> Topology:
    """Where a symbol is empty, the name tells the element. An atom without one has no mass."""
    residue = columns.get("residue", np.zeros(len(name), int))
    labels = list(zip(name, symbol, (np.bincount(residue)[residue] > 1).tolist(), strict=True))
    found = {x: x[1].title() or SYMBOLS[guess_element(x[0], x[2])] for x in set(labels)}
    known = {text: (number, standard_mass(number)) for number, text in enumerate(SYMBOLS)}
    known |= {text: (1, mass) for text, mass in _ISOTOPES.items()}
    if unknown := sorted(set(found.values()) - {*known, *_NO_ELEMENT}):
        warn(f"atoms of the unknown elements {', '.join(unknown)} have no mass", path)
    element, mass = np.array([known.get(found[x], (0, 0.0)) for x in labels]).T
    kinds = {word: number for number, word in enumerate(dict.fromkeys(name), 1)}
    return Topology(
        name=np.array(name),
        type=np.array([kinds[word] for word in name]),
        element=element.astype(np.int32),
        mass=mass if mass.any() else np.ones(len(mass)),
        **columns,
    )


def weighed_atoms(
    path: AnyPath,
    name: Sequence[str],
    symbol: Sequence[str],
    mass: Floats,
    bonds: ArrayLike,
    **columns: Any,
) -> Topology:
    """For a file that gives masses and all bonds. A site without mass has no element.

    Where a mass belies the name, the mass tells the element; if it cannot, the residue is of beads.
    """
    atoms = labelled_atoms(path, name, symbol, **columns)
    assert atoms.residue is not None
    standard = np.array([standard_mass(number) for number in range(len(SYMBOLS))])
    guessed = (np.array(symbol) == "") & (mass > 0)
    belied = guessed & (np.abs(mass - standard[atoms.element]) > _MASS_SLACK)
    distinct, which = np.unique(mass[belied], return_inverse=True)
    # A mass that is a whole number is as likely a bead's.
    fits = (np.abs(distinct[:, None] - standard) < 0.02) & (standard % 1 > 0)
    element = atoms.element * (mass > 0)
    element[belied] = fits.argmax(axis=1)[which]
    beads = guessed & np.isin(atoms.residue, atoms.residue[belied & (element == 0)])
    return with_bonds(atoms.replace(mass=mass, element=element * ~beads), bonds)


def with_bonds(atoms: Topology, *bonds: ArrayLike) -> Topology:
    """Find the molecules anew. A bare site, such as a water's fourth, joins its residue's."""
    pairs = np.concatenate([np.asarray(some, np.int32).reshape(-1, 2) for some in bonds])
    pairs = ties = np.unique(np.sort(pairs, axis=1), axis=0)
    if atoms.residue is not None:
        sites = np.setdiff1d(np.flatnonzero(atoms.element == 0), pairs)
        _, first, residue = np.unique(atoms.residue, return_index=True, return_inverse=True)
        ties = np.vstack([pairs, np.column_stack([sites, first[residue[sites]]])]).astype(np.int32)
    return atoms.replace(bonds=pairs, molecule=fragments(atoms.n_atoms, ties), molecule_type=None)


def bonds_by_distance(
    path: AnyPath, atoms: Topology, position: Floats, vectors: Floats, listed: ArrayLike = ()
) -> NDArray[Any]:
    """Return the bonds that a file leaves to be understood, beside those that it has `listed`.

    Residues all of whose atoms are in listed bonds get no others among themselves.
    """
    assert atoms.residue is not None and atoms.residue_name is not None
    residue, hydrogen = atoms.residue, atoms.element == 1
    radius = np.array([RADII.get(symbol, 0.0) for symbol in symbols_of(atoms.element)])
    halide = np.isin(atoms.element, _HALOGENS) & (np.bincount(residue)[residue] == 1)
    able = np.flatnonzero((radius > 0) & ~halide)
    if len(able) < 2:
        return np.zeros((0, 2), np.int32)
    if is_crowded(position[able], vectors):
        warn("its atoms lie on top of each other, so no bonds are found by distance", path)
        return np.zeros((0, 2), np.int32)
    near, separation = pairs_within(position[able], vectors, 2 * radius[able].max() + _SLACK)
    pairs, distance = able[near], np.linalg.norm(separation, axis=1)
    unlisted = ~np.isin(np.arange(atoms.n_atoms), listed)
    described = np.bincount(residue, unlisted)[residue] == 0
    across = residue[pairs[:, 0]] != residue[pairs[:, 1]]
    kept = (distance < radius[pairs].sum(axis=1) + _SLACK) & (pairs[:, 0] != pairs[:, 1])
    kept &= ~(across & is_water(atoms.residue_name)[pairs].any(axis=1))
    kept &= ~described[pairs].all(axis=1)
    # A hydrogen has one partner: if it can, a heavy atom of its own residue, and the nearest.
    order = np.lexsort((distance, across, hydrogen[pairs].all(axis=1)))
    pairs = pairs[order[kept[order]]]
    best = np.full(atoms.n_atoms, len(pairs))
    np.minimum.at(best, pairs.ravel(), np.arange(len(pairs)).repeat(2))
    chosen = ~hydrogen[pairs] | (best[pairs] == np.arange(len(pairs))[:, None])
    bonds: NDArray[Any] = pairs[chosen.all(axis=1)]
    return bonds


def first_conformers(path: AnyPath, place: Sequence[object], letter: Sequence[str]) -> Flags:
    """Flag the atoms that have no alternative location, or the first one of their residue."""
    first: dict[object, str] = {}
    kept = np.array(
        [not x or first.setdefault(at, x) == x for at, x in zip(place, letter, strict=True)]
    )
    if not kept.all():
        warn(f"{(~kept).sum()} atoms in further alternative locations are left out", path)
    return kept


def is_crowded(position: Floats, vectors: Floats) -> bool:
    """Whether pairs would be countless: if coordinates are placeholders, or the cell is tiny."""
    if vectors.any():
        volume = abs(np.linalg.det(vectors))
        face = np.linalg.norm(np.cross(vectors, np.roll(vectors, 1, axis=0)), axis=1).max()
        if volume < _NARROWEST * face or len(position) > _DENSEST * volume:
            return True
    cubes = np.floor(position) @ [1.0, 2.0**17, 2.0**34]
    return bool(np.unique(cubes, return_counts=True)[1].max() > _DENSEST)


def is_water(residue_name: Strings) -> Flags:
    return np.isin(residue_name, _WATERS)
