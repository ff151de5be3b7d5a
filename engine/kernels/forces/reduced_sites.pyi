from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.kernels.forces.force import Force

class ReducedSites(Force):
    def __init__(self, inner: Force, parent: Integers, reduction: Floats) -> None: ...
