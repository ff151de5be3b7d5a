"""What a model remembers of a ligand, so that its lambdas can be set anew."""

from typing import Self

import numpy as np

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.table import Table, column
from colmol.engine.system.model import Structural


class FullStrength(Table, form="full_strength"):
    """The ligand's entries of one column, as they were before they were scaled."""

    label: str
    values: Floats = column("entry")


class Decoupling(Structural, form="decoupling"):
    """A record that adds no energy: the terms of the model already are those at these lambdas."""

    can_replicate = False

    ligand: Flags = column("atom", dtype=np.bool_)
    vdw: float = 1.0
    ele: float = 1.0
    annihilate: bool = False
    full: tuple[FullStrength, ...] = ()

    def before_deleting(self, gone: Flags) -> Self:
        if (self.ligand & gone).any():
            raise self.error(
                "atoms of the ligand cannot be deleted; delete first, and decouple then"
            )
        return self
