from colmol.engine.kernels.forces.force import Force
from colmol.engine.lowering.sites import SiteTables

class DipolePairs(Force):
    def __init__(self, tables: SiteTables, with_charges: bool) -> None: ...

class GroupedCharges(Force):
    def __init__(self, tables: SiteTables, buffer: float, shift: float, bump: float) -> None: ...
