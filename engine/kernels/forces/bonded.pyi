from collections.abc import Sequence

from colmol.engine.forces.bonded import BondedTable
from colmol.engine.kernels.forces.force import Force

class BondedForce(Force):
    def __init__(self, tables: Sequence[BondedTable]) -> None: ...
