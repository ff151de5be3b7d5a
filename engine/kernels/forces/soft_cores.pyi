from colmol.engine.arrays import Floats, Integers
from colmol.engine.kernels.forces.force import Force
from colmol.engine.lowering.soft_cores import LigandTables

class LigandPairs(Force):
    def __init__(self, tables: LigandTables) -> None: ...

class ParkedGhosts(Force):
    def __init__(self, inner: Force, ghosts: Integers, hosts: Integers, offset: Floats) -> None: ...
