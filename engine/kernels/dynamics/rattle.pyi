from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.kernels.dynamics.motion import Constraint

class Rattle(Constraint):
    def __init__(
        self, atoms: Integers, length: Floats, tolerance: Floats, first_link: ArrayLike
    ) -> None: ...
