from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.forces.soft_cores import LigandTables
from colmol.engine.kernels.forces.force import Force

class LigandPairs(Force):
    def __init__(self, tables: LigandTables) -> None: ...

class ParkedGhosts(Force):
    def __init__(self, inner: Force, ghosts: Integers, hosts: Integers, offset: Floats) -> None: ...
