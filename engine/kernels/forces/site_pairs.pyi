from colmol.engine.forces.electrostatics.site_pairs import SiteTables
from colmol.engine.kernels.forces.force import Force

class DipolePairs(Force):
    def __init__(self, tables: SiteTables, with_charges: bool) -> None: ...

class GroupedCharges(Force):
    def __init__(self, tables: SiteTables, buffer: float, shift: float, bump: float) -> None: ...
