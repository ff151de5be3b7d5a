from typing import Any

from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers

class Barostat:
    thermal_energy: float
    def arrays(self) -> dict[str, NDArray[Any]]: ...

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
        body: Integers,
        share: Floats,
    ) -> None: ...
