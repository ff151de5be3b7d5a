class Thermostat: ...

class Bussi(Thermostat):
    def __init__(
        self, thermal_energy: float, dt: float, tau: float, degrees_of_freedom: int
    ) -> None: ...

class Langevin(Thermostat):
    def __init__(self, thermal_energy: float, dt: float, friction: float) -> None: ...

class Barostat: ...

class CellRescaling(Barostat):
    def __init__(
        self,
        thermal_energy: float,
        pressure: float,
        dt: float,
        tau: float,
        compressibility: float,
        every: int,
    ) -> None: ...
