"""What decides a Markov chain, apart from the system, the model and the moves."""

from dataclasses import dataclass

from colmol.engine.base import units
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.dynamics.options import DynamicsOptions


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The temperature is in K and the pressure in atm; the other numbers count passes."""

    seed: int
    macrostep: int
    temperature: float = DynamicsOptions.temperature
    pressure: float = DynamicsOptions.pressure
    ph: float | None = None
    tuned_steps: int = 0
    pressure_every: int = 10

    def __post_init__(self) -> None:
        require_number("temperature", self.temperature, above=0)
        require_number("pressure", self.pressure)
        if self.ph is not None:
            require_number("ph", self.ph)
        for name in ("seed", "tuned_steps", "pressure_every", "macrostep"):
            require_count(name, getattr(self, name), int(name == "macrostep"))

    @property
    def thermal_energy(self) -> float:
        return units.BOLTZMANN * self.temperature
