"""What decides a trajectory, apart from the system and the model."""

import math
import numbers
from dataclasses import dataclass

from colmol.engine.errors import InputError, require_choice

ENSEMBLES = ("nve", "nvt", "npt")
INTEGRATORS = ("verlet",)
THERMOSTATS = ("bussi", "langevin")
BAROSTATS = ("bussi",)
PRESSURE_COUPLINGS = ("isotropic",)


def require_count(name: str, value: object, lowest: int, highest: int = 2**63 - 1) -> None:
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name}={value!r} must be a whole number from {lowest} to {highest:.3g}")


def require_number(name: str, value: object, *, above: float = -math.inf) -> None:
    if not isinstance(value, numbers.Real) or not above < float(value) < math.inf:
        wanted = "finite" if above == -math.inf else f"above {above:g}"
        raise InputError(f"{name}={value!r} must be a number that is {wanted}")


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Times are in ps, temperatures in K and pressures in atm. The defaults are Tinker's."""

    seed: int
    dt: float = 0.001
    ensemble: str = "nvt"
    temperature: float = 298.0
    pressure: float = 1.0
    integrator: str = "verlet"
    thermostat: str = "bussi"
    barostat: str = "bussi"
    pressure_coupling: str = "isotropic"
    tau_temperature: float = 0.2
    tau_pressure: float = 2.0
    compressibility: float = 4.6e-5
    friction: float = 0.5
    remove_inertia_every: int = 100
    degrees_of_freedom: int | None = None

    def __post_init__(self) -> None:
        require_choice("the ensemble", self.ensemble, ENSEMBLES)
        require_choice("the integrator", self.integrator, INTEGRATORS)
        if self.ensemble != "nve":
            require_choice("the thermostat", self.thermostat, THERMOSTATS)
        if self.ensemble == "npt":
            require_choice("the barostat", self.barostat, BAROSTATS)
            require_choice("the pressure coupling", self.pressure_coupling, PRESSURE_COUPLINGS)
        for name in ("dt", "tau_temperature", "tau_pressure", "compressibility", "friction"):
            require_number(name, getattr(self, name), above=0)
        if self.temperature != 0:
            require_number("temperature", self.temperature, above=0)
        require_number("pressure", self.pressure)
        require_count("seed", self.seed, 0)
        require_count("remove_inertia_every", self.remove_inertia_every, 0)
        if self.degrees_of_freedom is not None:
            require_count("degrees_of_freedom", self.degrees_of_freedom, 1)

    @property
    def has_friction(self) -> bool:
        return self.ensemble != "nve" and self.thermostat == "langevin"
