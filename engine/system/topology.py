"""What does not change in a run: atoms, bonds and molecules."""

from collections import Counter
from functools import cached_property

import numpy as np

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.base.limits import MOST_ATOMS, require_at_most
from colmol.engine.base.table import Table, column


class Topology(Table, form="topology"):
    """The atoms, bonds and molecules of a system, as read-only arrays by atom.

    Forces come from the `Model` alone: a bond or a charge here adds no energy.

    Parameters
    ----------
    name : array_like of str, shape (n_atoms,)
        The names of the atoms.
    mass : array_like, shape (n_atoms,)
        The masses in Da.
    type : array_like of int, shape (n_atoms,), default 0
        The numbers of the atom types.
    element : array_like of int, shape (n_atoms,), default 0
        The atomic numbers, 0 where there is none.
    charge : array_like, shape (n_atoms,), default 0
        The charges in e, which are there for analysis.
    bonds : array_like of int, shape (n_bonds, 2), optional
        Pairs of atom indices, counted from 0. By default there are none.
    molecule : array_like of int, shape (n_atoms,), optional
        The index of each atom's molecule. By default molecules are the bonded fragments, in order
        of their first atom.
    molecule_type : array_like of str, shape (n_atoms,), optional
        The type of each atom's molecule, by default its formula in atom names, such as "H2O". An
        atom whose type is empty is a free bead, such as a coarse-grained solvent: it is a molecule
        to a simulation, but none to an analysis.
    molecule_id : array_like of int, shape (n_atoms,), optional
        The number that a file gave each atom's molecule, or -1 for a free bead.
    residue : array_like of int, shape (n_atoms,), optional
        The index of each atom's residue, counted from 0.
    residue_name, residue_id, chain_id : array_like, shape (n_atoms,), optional
        A file's labels of each atom's residue (a name and a whole number) and of its chain (a
        name). They need not be unique.
    """

    name: Strings = column("atom", dtype=np.str_)
    mass: Floats = column("atom", units="Da", lowest=0)
    type: Integers = column("atom", dtype=np.int32, default=0)
    element: Integers = column("atom", dtype=np.int32, lowest=0, default=0)
    charge: Floats = column("atom", units="e", default=0.0)
    bonds: Integers = column("bond", 2, points_into="atom", default=())
    molecule: Integers = column("atom", dtype=np.int32, lowest=0, default=None)
    molecule_type: Strings = column("atom", dtype=np.str_, default=None)
    molecule_id: Integers | None = column("atom", dtype=np.int32, lowest=-1, default=None)
    residue: Integers | None = column("atom", dtype=np.int32, lowest=0, default=None)
    residue_name: Strings | None = column("atom", dtype=np.str_, default=None)
    residue_id: Integers | None = column("atom", dtype=np.int32, default=None)
    chain_id: Strings | None = column("atom", dtype=np.str_, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.molecule is None:
            object.__setattr__(self, "molecule", fragments(self.n_atoms, self.bonds))
        if self.molecule_type is None:
            object.__setattr__(self, "molecule_type", self._formulas()[self.molecule])
        self.molecule.flags.writeable = self.molecule_type.flags.writeable = False

    def check(self) -> None:
        if self.n_atoms == 0:
            raise self.error("there are no atoms")
        require_at_most("atoms", self.n_atoms, MOST_ATOMS)
        for name in ("molecule", "residue"):
            if (numbers := getattr(self, name)) is not None and numbers.max() >= MOST_ATOMS:
                raise self.error(f"{name} holds {numbers.max()}; they are counted from 0")
        if (loops := self.bonds[:, 0] == self.bonds[:, 1]).any():
            raise self.error(f"{self.describe(self.bonds[loops][0, 0])} is bonded to itself")

    @property
    def n_atoms(self) -> int:
        """The number of atoms, with any virtual sites."""
        return len(self.name)

    @cached_property
    def n_molecules(self) -> int:
        """The number of molecules, of which each free bead is one."""
        return int(self.molecule.max()) + 1

    def describe(self, atom: int) -> str:
        """Name an atom in a message, by its number in a file and by its index in Python.

        Parameters
        ----------
        atom : int
            The index of the atom, counted from 0.

        Returns
        -------
        str
            A text such as "atom 1 (O, index 0)".
        """
        return f"atom {atom + 1} ({self.name[atom]}, index {atom})"

    def share_of_molecule(self) -> Floats:
        """Compute each atom's fraction of its molecule's mass.

        Returns
        -------
        ndarray, shape (n_atoms,)
            The fractions (dimensionless). They are equal in a molecule that has no mass.
        """
        massless = np.bincount(self.molecule, self.mass) == 0
        weight = np.where(massless[self.molecule], 1.0, self.mass)
        return weight / np.bincount(self.molecule, weight)[self.molecule]

    def molecule_centres(self, position: Floats) -> Floats:
        """Compute the centre of mass of each molecule.

        Parameters
        ----------
        position : ndarray, shape (n_atoms, 3)
            Positions in Å. Molecules must be whole, since no minimum image is taken.

        Returns
        -------
        ndarray, shape (n_molecules, 3)
            The centres in Å. That of a molecule without mass is its centroid.
        """
        fraction = self._mass_fraction
        return np.column_stack(
            [np.bincount(self.molecule, fraction * along) for along in position.T]
        )

    @cached_property
    def _mass_fraction(self) -> Floats:
        return self.share_of_molecule()

    def _formulas(self) -> Strings:
        names = self.name[np.argsort(self.molecule, kind="stable")].tolist()
        ends = np.cumsum(np.bincount(self.molecule)).tolist()
        members = [tuple(names[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
        formula = {atoms: _formula(atoms) for atoms in set(members)}
        large = dict.fromkeys(formula[atoms] for atoms in members if len(formula[atoms]) > 24)
        # The formula of a protein in atom names is no use as a label.
        short = {text: f"macromolecule{number}" for number, text in enumerate(large, 1)}
        return np.array([short.get(formula[atoms], formula[atoms]) for atoms in members])


def fragments(n_atoms: int, pairs: Integers) -> Integers:
    """Label the connected sets of atoms, in order of their first atom."""
    # Importing scipy's graphs would add a third of a second to every command.
    root = np.arange(n_atoms, dtype=np.int32)
    ends: Integers = pairs.reshape(-1, 2).T
    while (ends := ends[:, ends[0] != ends[1]]).size:
        np.minimum.at(root, ends.max(axis=0), ends.min(axis=0))
        while ((higher := root[root]) != root).any():
            root = higher
        ends = root[ends]
    return (np.cumsum(root == np.arange(n_atoms), dtype=np.int32) - 1)[root]


def _formula(names: tuple[str, ...]) -> str:
    counts = sorted(Counter(names).items())
    return "".join(name if count == 1 else f"{name}{count}" for name, count in counts)
