"""What the surroundings do to atoms: walls, fields and dielectric boundaries."""

import numpy as np

from colmol.engine.arrays import Flags, Floats, Integers
from colmol.engine.model import ExternalTerm


class Surrounding(ExternalTerm):
    @property
    def is_hard(self) -> bool:
        """Whether it forbids places without a force that would keep atoms from them."""
        return False

    @property
    def forbidden_place(self) -> str:
        """What follows "atom 3 lies" in a message."""
        return f"where {type(self).__name__} forbids it"

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        return np.zeros(len(atoms), bool)
