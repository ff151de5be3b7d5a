from collections.abc import Sequence

from colmol.engine.forces.bonded import RowTable
from colmol.engine.kernels.forces.force import Force

class RowForce(Force):
    def __init__(self, tables: Sequence[RowTable]) -> None: ...
