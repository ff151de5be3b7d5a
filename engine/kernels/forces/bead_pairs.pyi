from numpy.typing import ArrayLike

from colmol.engine.forces.radial import RadialTables
from colmol.engine.kernels.forces.force import Force

class BeadPairs(Force):
    def __init__(
        self, term: int, tables: RadialTables, kind: ArrayLike, charge: ArrayLike, rectangular: bool
    ) -> None: ...
