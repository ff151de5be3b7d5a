"""Structures of several chains."""

import numpy as np

from colmol.engine.base.arrays import Integers, Strings
from colmol.engine.base.table import column
from colmol.engine.errors import require_choice
from colmol.engine.system.model import Part


class Assemblies(Part, form="assemblies"):
    """The `atoms` of finite structures, one after another, each with its `length` and `label`.

    Its `kind` is "network", "hierarchy" or "brush". `MoveAssembly` moves one whole, and Monte Carlo
    samples the sizes of the first two kinds. A structure lists its core or its stem first.
    """

    atoms: Integers = column("member", points_into="atom")
    length: Integers = column("assembly", dtype=np.int32, lowest=1)
    kind: Strings = column("assembly", dtype=np.str_)
    label: Strings = column("assembly", dtype=np.str_)

    def check(self) -> None:
        if self.length.sum() != len(self.atoms) or len(np.unique(self.atoms)) < len(self.atoms):
            raise self.error("the lengths must add up to the atoms, and no atom may come twice")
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
