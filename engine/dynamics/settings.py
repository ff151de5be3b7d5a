"""What decides a trajectory, apart from the system and the model."""

import math
from dataclasses import dataclass

from colmol.engine.base.validation import require_count, require_number
from colmol.engine.errors import InputError, require_choice

ENSEMBLES = ("nve", "nvt", "npt")
GEARS = ("gear", "gear3", "gear4")
INTEGRATORS = ("verlet", "beeman", "baoab", "stochastic", "respa", *GEARS, "rigidbody")
WITH_FRICTION = ("baoab", "stochastic")
THERMOSTATS = ("bussi", "langevin", "berendsen", "andersen", "nose-hoover", "dpd")
BAROSTATS = ("bussi", "berendsen", "monte-carlo")
PRESSURE_COUPLINGS = ("isotropic", "semi-isotropic", "axes", "anisotropic")
_INNER_STEP = 0.0005  # ps
_MOST_INNER_STEPS = 1000


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Times are in ps, temperatures in K and pressures in atm. The defaults are Tinker's.

    The `whole_motion` of an isolated system is "removed" and not counted as degrees of freedom;
    or it counts, and is "stopped" only in drawn velocities, or "kept".
    """

    seed: int
    method: str = "md"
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
    whole_motion: str = "removed"
    degrees_of_freedom: int | None = None
    beeman_mixing: int = 8
    inner_steps: int | None = None
    collision: float = 0.1
    volume_move: float = 100.0
    volume_every: int = 25
    volume_scale: str = "molecular"
    temperature_limit: float | None = None
    energy_jump: float | None = None
    energy_jump_share: float = 0.1

    def __post_init__(self) -> None:
        require_choice("the method of dynamics", self.method, ("md", "bd"))
        require_choice("the whole motion", self.whole_motion, ("removed", "stopped", "kept"))
        require_choice("the ensemble", self.ensemble, ENSEMBLES)
        require_choice("the integrator", self.integrator, INTEGRATORS)
        if self.ensemble != "nve":
            require_choice("the thermostat", self.thermostat, THERMOSTATS)
        if self.ensemble == "npt":
            require_choice("the barostat", self.barostat, BAROSTATS)
            require_choice("the pressure coupling", self.pressure_coupling, PRESSURE_COUPLINGS)
            require_choice("the volume scale", self.volume_scale, ("molecular", "atomic"))
        positive = ["dt", "tau_temperature", "tau_pressure", "compressibility", "friction"]
        positive += ["collision", "volume_move"]
        positive += [n for n in ("temperature_limit", "energy_jump") if vars(self)[n] is not None]
        positive += [n for n in ("temperature", "energy_jump_share") if vars(self)[n] != 0]
        for name in positive:
            value = getattr(self, name)
            # Inputs turn a bath off by a time that is as good as endless.
            if not (name.startswith("tau") and isinstance(value, float) and 1 < value < math.inf):
                require_number(name, value, above=0)
        require_number("pressure", self.pressure)
        require_count("seed", self.seed, 0)
        require_count("remove_inertia_every", self.remove_inertia_every, 0)
        require_count("beeman_mixing", self.beeman_mixing, 2, 1000)
        require_count("volume_every", self.volume_every, 1, 2**31 - 1)
        if self.degrees_of_freedom is not None:
            require_count("degrees_of_freedom", self.degrees_of_freedom, 1)
        if self.inner_steps is not None:
            require_count("inner_steps", self.inner_steps, 1, _MOST_INNER_STEPS)

    def refuse_contradictions(self) -> None:
        bath = None if self.ensemble == "nve" else self.thermostat
        if self.integrator in WITH_FRICTION and bath != "langevin":
            other = f"the thermostat '{bath}'" if bath else "the ensemble 'nve'"
            raise InputError(
                f"the integrator '{self.integrator}' has friction, which contradicts {other}"
            )
        if self.method == "bd" and not (self.ensemble == "nvt" and self.temperature):
            raise InputError("Brownian dynamics needs the ensemble 'nvt' and a temperature above 0")
        named = f"the integrator '{self.integrator}'"
        if self.integrator in GEARS and self.collides:
            raise InputError(f"{named} needs smooth motion, and not '{bath}'")
        if self.temperature_limit is not None and self.integrator in GEARS:
            raise InputError(f"{named} does not go with a temperature_limit")
        if bath == "dpd" and self.integrator not in ("verlet", "rigidbody"):
            raise InputError(f"{named} does not go with the thermostat 'dpd'; take 'verlet'")
        if bath == "dpd" and self.energy_jump is not None:
            raise InputError("the thermostat 'dpd' acts within a step, so it takes no energy_jump")
        if self.temperature_limit is not None and self.energy_jump is not None:
            raise InputError("a temperature_limit removes energy, which contradicts an energy_jump")
        needing_heat = [bath == "nose-hoover", self.ensemble == "npt" and self.tries_volumes]
        if self.temperature == 0 and any(needing_heat):
            name = bath if needing_heat[0] else self.barostat
            raise InputError(f"'{name}' needs a temperature above 0")

    @property
    def has_friction(self) -> bool:
        return self.ensemble != "nve" and self.thermostat == "langevin"

    @property
    def has_pair_friction(self) -> bool:
        return self.ensemble != "nve" and self.thermostat == "dpd"

    @property
    def collides(self) -> bool:
        """Whether the bath acts on single atoms, and so on the momentum of the whole."""
        return self.ensemble != "nve" and self.thermostat in ("langevin", "andersen")

    @property
    def tries_volumes(self) -> bool:
        return self.barostat == "monte-carlo"

    @property
    def n_inner_steps(self) -> int:
        return self.inner_steps or min(max(1, round(self.dt / _INNER_STEP)), _MOST_INNER_STEPS)
