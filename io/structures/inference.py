"""What GRO, PDB and mmCIF files leave to be understood: elements, bonds and molecules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.structures.atoms import bonds_by_distance, labelled_atoms, with_bonds
from colmol.io.structures.coarse_graining import tell_beads_from_atoms, with_bead_molecules
from colmol.io.text.scanning import warn


def inferred_atoms(
    path: AnyPath,
    name: Sequence[str],
    symbol: Sequence[str],
    position: Floats,
    vectors: Floats,
    *,
    listed: ArrayLike = (),
    all_listed: bool = False,
    structure: Topology | None = None,
    **columns: Any,
) -> Topology:
    """Complete the labels of a file, which has `listed` some bonds or all.

    Nothing is guessed where the atoms of a `structure` will replace these.
    """
    if structure is not None:
        return Topology(name=np.array(name), mass=np.ones(len(name)))
    atoms = labelled_atoms(path, name, symbol, **columns)
    assert atoms.residue is not None
    if all_listed:
        # colmol's own files name every element, and have no bonds to be found.
        beads = (np.bincount(atoms.residue, atoms.element) == 0)[atoms.residue]
        return with_bead_molecules(with_bonds(atoms, listed), beads, position, vectors)
    lacking = np.array(symbol) == ""
    beads, spelt = tell_beads_from_atoms(atoms, ~lacking, position, vectors)
    if (unbonded := lacking & (spelt != "")).any():
        # In a residue of many atoms, NA was taken for a nitrogen.
        atoms = labelled_atoms(path, name, np.where(unbonded, spelt, symbol).tolist(), **columns)
    guessed = beads & lacking
    # A few residues that lack most of their atoms do not make a model coarse-grained.
    if not guessed.any() and beads.mean() <= 0.5:
        return with_bonds(atoms, listed, bonds_by_distance(path, atoms, position, vectors, listed))
    assert atoms.residue_name is not None
    kinds = list(dict.fromkeys(atoms.residue_name[beads].tolist()))
    masses = "no elements and a mass of 1" if guessed.any() else "the file's elements"
    warn(
        f"the residues {', '.join(kinds[:5])}{', …' * (len(kinds) > 5)} are taken as "
        f"coarse-grained: each is a molecule unless a backbone joins them, and their beads have "
        f"{masses}. For masses and bonds, give a file such as a PSF with --structure",
        path,
    )
    found = bonds_by_distance(
        path, atoms.replace(element=atoms.element * ~beads), position, vectors, listed
    )
    atoms = atoms.replace(element=atoms.element * ~guessed, mass=np.where(guessed, 1.0, atoms.mass))
    return with_bead_molecules(with_bonds(atoms, listed, found), beads, position, vectors)
