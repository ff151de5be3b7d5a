"""Structures of several chains."""

from typing import Self

import numpy as np

from colmol.engine.base.arrays import Flags, Integers, Strings
from colmol.engine.base.table import column
from colmol.engine.errors import require_choice
from colmol.engine.system.model import Structural


class AtomLists(Structural):
    """Lists of atoms, one after another. Its other columns have an entry for each list."""

    atoms: Integers
    length: Integers

    def check(self) -> None:
        if self.length.sum() != len(self.atoms) or len(np.unique(self.atoms)) < len(self.atoms):
            raise self.error("the lengths must add up to the atoms, and no atom may come twice")

    def before_deleting(self, gone: Flags) -> Self:
        owner = np.repeat(np.arange(len(self.length)), self.length)
        lost = np.bincount(owner[gone[self.atoms]], minlength=len(self.length))
        if ((lost > 0) & (lost < self.length)).any():
            raise self.error("one of them would lose only some of its atoms")
        names = (name for name in self.layout() if name != "atoms")
        columns = {name: getattr(self, name)[lost == 0] for name in names}
        return self.replace(atoms=self.atoms[~gone[self.atoms]], **columns)


class Assemblies(AtomLists, form="assemblies"):
    """Finite structures of several chains: networks, hierarchical polymers and brushes.

    `MoveAssembly` moves one whole, and Monte Carlo samples the sizes of the first two kinds.

    Parameters
    ----------
    atoms : array_like of int, shape (member,)
        The atoms of one structure after another. Each lists its core or its stem first.
    length : array_like of int, shape (assembly,)
        The number of atoms in each.
    kind : array_like of str, shape (assembly,)
        For each, "network", "hierarchy" or "brush".
    label : array_like of str, shape (assembly,)
        The name of each one's type.
    """

    atoms: Integers = column("member", points_into="atom")
    length: Integers = column("assembly", dtype=np.int32, lowest=1)
    kind: Strings = column("assembly", dtype=np.str_)
    label: Strings = column("assembly", dtype=np.str_)

    def check(self) -> None:
        super().check()
        for kind in np.unique(self.kind).tolist():
            require_choice("the kind of assembly", kind, ("network", "hierarchy", "brush"))

    @classmethod
    def of(cls, rows: Integers, kind: str, label: str) -> "Assemblies":
        """Make the part for structures of one type.

        Parameters
        ----------
        rows : numpy.ndarray of int, shape (assembly, member)
            The atoms of each structure.
        kind : str
            "network", "hierarchy" or "brush".
        label : str
            The name of their type.

        Returns
        -------
        Assemblies
            The part.
        """
        length = np.full(len(rows), rows.shape[1])
        return cls(
            atoms=rows.ravel(),
            length=length,
            kind=np.full(len(rows), kind),
            label=np.full(len(rows), label),
        )
