from typing import Any

from numpy.typing import NDArray

from colmol.engine.dynamics.carried_groups import CarriedGroups

class Barostat:
    thermal_energy: float
    isothermal: bool
    def arrays(self) -> dict[str, NDArray[Any]]: ...
    def energy(self, volume: float) -> float: ...

class CellRescaling(Barostat):
    def __init__(
        self,
        thermal_energy: float,
        pressure: float,
        coupling: int,
        every: int,
        mobility: float,
        noise: bool,
    ) -> None: ...

class MonteCarloBarostat(Barostat):
    def __init__(
        self,
        thermal_energy: float,
        pressure: float,
        coupling: int,
        every: int,
        size: float,
        groups: CarriedGroups,
        degrees_of_freedom: int,
    ) -> None: ...
