from colmol.engine.base.arrays import Integers
from colmol.engine.system.cell import Cell

class CellGrid:
    def __init__(self, kind: Integers, reach: float, cell: Cell) -> None: ...
