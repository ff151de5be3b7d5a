from colmol.engine.arrays import Integers
from colmol.engine.cell import Cell

class Occupancy:
    def __init__(self, kind: Integers, reach: float, cell: Cell) -> None: ...
