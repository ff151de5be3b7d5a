from colmol.engine.dynamics.carried_groups import CarriedGroups
from colmol.engine.kernels.dynamics.barostats import Barostat
from colmol.engine.kernels.dynamics.thermostats import NoseHoover

class Piston(Barostat):
    def __init__(
        self,
        thermal_energy: float,
        pressure: float,
        coupling: int,
        groups: CarriedGroups,
        translations: int,
        mass: float,
        chain: NoseHoover | None,
        decay: float,
    ) -> None: ...
