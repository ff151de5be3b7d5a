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
    """The `atoms` of finite structures, one after another, each with its `length` and `label`.

    Its `kind` is "network", "hierarchy" or "brush". `MoveAssembly` moves one whole, and Monte Carlo
    samples the sizes of the first two kinds. A structure lists its core or its stem first.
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
        """Take a row of atoms for each structure."""
        length = np.full(len(rows), rows.shape[1])
        return cls(
            atoms=rows.ravel(),
            length=length,
            kind=np.full(len(rows), kind),
            label=np.full(len(rows), label),
        )
