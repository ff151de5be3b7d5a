from collections.abc import Sequence

from colmol.engine.kernels.forces.force import Force
from colmol.engine.lowering.rows import RowTable

class RowForce(Force):
    def __init__(self, tables: Sequence[RowTable]) -> None: ...
