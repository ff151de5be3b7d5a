from colmol.engine.base.arrays import Floats, Integers

class Thermostat:
    thermal_energy: float
    def arrays(self) -> dict[str, Floats]: ...

class Bussi(Thermostat):
    def __init__(
        self, thermal_energy: float, dt: float, tau: float, degrees_of_freedom: int
    ) -> None: ...

class Berendsen(Bussi): ...

class NoseHoover(Thermostat):
    def __init__(
        self, thermal_energy: float, dt: float, tau: float, degrees_of_freedom: int
    ) -> None: ...

class Langevin(Thermostat):
    def __init__(self, thermal_energy: float, dt: float, friction: float) -> None: ...

class Andersen(Thermostat):
    def __init__(self, thermal_energy: float, chance: float, group: Integers) -> None: ...
