from numpy.typing import ArrayLike

from colmol.engine.kernels.forces.force import Force
from colmol.engine.lowering.radial import RadialTables

class BeadPairs(Force):
    def __init__(
        self, term: int, tables: RadialTables, kind: ArrayLike, charge: ArrayLike, rectangular: bool
    ) -> None: ...
