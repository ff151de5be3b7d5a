"""Beads in the files that were meant for atoms, such as Martini's GRO and PDB files."""

import re
from typing import NamedTuple

import numpy as np

from colmol.data.elements import CHARMM_IONS, SYMBOLS
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology, fragments
from colmol.io.structures.atoms import RADII, is_crowded, is_water, symbols_of

# In Å. Most atoms have a neighbour at such a distance. Virtual beads lie closer, others further.
_COVALENT = (0.5, 1.9)
_LONGEST_BACKBONE_STEP, _LONGEST_STEP = 5.0, 12.0  # Å
# Of proteins and nucleic acids in Martini; CA is a protein's trace.
_BACKBONE = ("BB", "BAS", "BB1", "BB2", "BB3", "CA")
_MARTINI = ("BB", "BAS", "BB1", "WP", "WF", "PO4")
_CALCIUM = re.compile(r"CAL?|CA?2\+?|CA[2+]+|ION|MOL|UN[KL]|", re.IGNORECASE)
_MADE_UP_RESIDUES = ("", "UNL", "UNK")


class Kinds(NamedTuple):
    """By atom: whether it is a bead, and its element if it is one of a salt, a metal or a gas."""

    bead: Flags
    unbonded_symbol: Strings


def tell_beads_from_atoms(
    atoms: Topology, stated: Flags, position: Floats, vectors: Floats
) -> Kinds:
    """All residues of one name are judged together, but those of a single site apart.

    `stated` flags the atoms whose elements are the file's own.
    """
    assert atoms.residue is not None and atoms.residue_name is not None
    name, symbol = atoms.name, _symbols_spelt(atoms.name)
    symbol = np.where(stated & (atoms.element > 0), symbols_of(atoms.element), symbol)
    alone = np.bincount(atoms.residue)[atoms.residue] == 1
    kind = 2 * np.unique(atoms.residue_name, return_inverse=True)[1] + alone

    def share(flags: Flags) -> Floats:
        shares: Floats = (np.bincount(kind, flags) / np.bincount(kind).clip(min=1))[kind]
        return shares

    water = is_water(atoms.residue_name)
    martini = np.isin(name, _MARTINI) | (name == "W") & (water | (atoms.residue_name == "W"))
    hydrogens = share(atoms.element == 1) > 0
    marked = (share(martini | _is_trace(atoms, alone)) > 0) & ~hydrogens
    joined = ~alone & (share(_has_neighbour(position, vectors, symbol)) >= 0.5)
    # These have no covalent bonds either, but their atoms are named after elements.
    metallic = share(~np.isin(symbol, list(RADII))) > 0
    scattered = share(_is_stray(atoms.residue, position, vectors)) > 0.25
    unbonded = ~(marked | joined | water) & (share(symbol == "") == 0) & (metallic | scattered)
    bead = marked | ~(alone | joined | water | unbonded)
    if martini.any() and bead.mean() > 0.5:
        # Virtual beads lie as close to others as atoms do.
        bead |= ~(hydrogens | water)
    elif not ((joined | water) & ~marked).any():
        # Without any molecule of atoms, the ions among beads are beads too.
        bead |= bead.any() | (symbol == "")
    return Kinds(bead, np.where(unbonded & ~bead & ~alone, symbol, ""))


def _symbols_spelt(names: Strings) -> Strings:
    """Return the element that each name is, but for its letter case, number and sign, or ""."""
    distinct, which = np.unique(names, return_inverse=True)
    stems = (name.rstrip("0123456789+-") for name in distinct.tolist())
    symbols = (CHARMM_IONS.get(stem, stem.title()) for stem in stems)
    natural = SYMBOLS[1 : SYMBOLS.index("Am") + 1]
    return np.array([x if x in natural else "" for x in symbols])[which]


def with_bead_molecules(
    atoms: Topology, beads: Flags, position: Floats, vectors: Floats
) -> Topology:
    """Join the beads of each residue, unless bonds are listed for all, and those of a backbone."""
    assert atoms.residue is not None and atoms.residue_name is not None
    residue, index = atoms.residue, np.arange(atoms.n_atoms)
    loose = beads & (np.bincount(residue, ~np.isin(index, atoms.bonds))[residue] > 0)
    ties = np.vstack(
        [
            np.column_stack([index, _first_members(atoms.molecule)]),
            np.column_stack([index, _first_members(residue)])[loose],
            _backbone_steps(atoms, beads, position, vectors),
        ]
    )
    molecule = fragments(atoms.n_atoms, ties.astype(np.int32))
    atoms = atoms.replace(molecule=molecule, molecule_type=None)
    named = (
        beads & (np.bincount(molecule, residue != residue[_first_members(molecule)]) == 0)[molecule]
    )
    return atoms.replace(molecule_type=_residue_types(atoms, named))


def _residue_types(atoms: Topology, whole: Flags) -> Strings:
    """A molecule of one residue has its name, unless unlike ones share it, as Martini's ions do."""
    assert atoms.residue_name is not None
    formulas: dict[str, set[str]] = {}
    pairs = zip(
        atoms.residue_name[whole].tolist(), atoms.molecule_type[whole].tolist(), strict=True
    )
    for name, formula in set(pairs):
        formulas.setdefault(name, set()).add(formula)
    telling = [x for x, found in formulas.items() if len(found) == 1 and x not in _MADE_UP_RESIDUES]
    named = whole & np.isin(atoms.residue_name, telling)
    return np.where(named, atoms.residue_name, atoms.molecule_type)


def _backbone_steps(atoms: Topology, beads: Flags, position: Floats, vectors: Floats) -> Integers:
    """Return the pairs of backbone beads that lead from one residue to the next of its chain."""
    assert atoms.residue is not None and atoms.residue_id is not None and atoms.chain_id is not None
    alone = np.bincount(atoms.residue)[atoms.residue] == 1
    backbone = beads & np.isin(atoms.name, _BACKBONE)
    backbone &= (atoms.name != "CA") | _is_trace(atoms, alone)
    found = np.flatnonzero(backbone)
    one, other = found[:-1], found[1:]
    before, after = atoms.residue_id[one], atoms.residue_id[other]
    linked = (atoms.residue[other] == atoms.residue[one] + 1) & (
        atoms.chain_id[one] == atoms.chain_id[other]
    )
    # Numbers start again with a new chain, and where the file's columns run out.
    linked &= (after >= before) | np.isin(before, (9_999, 99_999))
    linked &= _steps(position[found], vectors) < _LONGEST_BACKBONE_STEP
    pairs: Integers = np.column_stack([one, other])[linked].astype(np.int32)
    return pairs


def _is_trace(atoms: Topology, alone: Flags) -> Flags:
    """Flag each CA that stands for a whole amino acid."""
    assert atoms.residue_name is not None
    ions = [x for x in np.unique(atoms.residue_name).tolist() if _CALCIUM.fullmatch(x)]
    trace: Flags = alone & (atoms.name == "CA") & ~np.isin(atoms.residue_name, ions)
    return trace


def _has_neighbour(position: Floats, vectors: Floats, symbol: Strings) -> Flags:
    """Coordinates that are placeholders show nothing, so they count as those of atoms."""
    if is_crowded(position, vectors):
        return np.ones(len(position), bool)
    # Silicon, sulphur and iodine have longer bonds.
    radius = np.array([RADII.get(x, 0.0) for x in symbol.tolist()])
    reach = max(_COVALENT[1], 2.2 * radius.max())
    pairs, separation = pairs_within(position, vectors, reach)
    distance = np.linalg.norm(separation, axis=1)
    longest = np.maximum(_COVALENT[1], 1.1 * radius[pairs].sum(axis=1))
    return np.isin(
        np.arange(len(position)), pairs[(distance > _COVALENT[0]) & (distance < longest)]
    )


def _is_stray(residue: Integers, position: Floats, vectors: Floats) -> Flags:
    """Flag the atoms that are too far from the one before to share a molecule with it."""
    far = (np.diff(residue) == 0) & (_steps(position, vectors) > _LONGEST_STEP)
    return np.append(False, far)


def _steps(position: Floats, vectors: Floats) -> Floats:
    step = np.diff(position, axis=0)
    if vectors.any() and len(step):
        step = Cell.from_vectors(vectors).minimum_image(step)
    lengths: Floats = np.linalg.norm(step, axis=1)
    return lengths


def _first_members(group: Integers) -> Integers:
    _, first, which = np.unique(group, return_index=True, return_inverse=True)
    return first[which].astype(np.int32)
