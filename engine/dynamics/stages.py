"""The stages of a protocol. Temperatures are in K; one that is None is that of the run."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from colmol.engine.base.limits import MOST_STEPS
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.dynamics.choices import ENSEMBLES
from colmol.engine.errors import InputError, nearest_match, require_choice

DISTRIBUTIONS = ("gaussian", "uniform")
ADJUSTMENTS = ("scaling", "atom-scaling", *DISTRIBUTIONS)
SCHEDULES = ("linear", "exponential", "sigmoidal")
_SIGMOID_STEEPNESS, _EXPONENTIAL_RATE = 3.5, 5.0


@dataclass(frozen=True)
class Stage:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("steps", "every"):
                require_count(name, value, 1, MOST_STEPS)
            elif (name.endswith("temperature") or name in ("start", "final")) and value not in (
                None,
                0,
            ):
                require_number(name, value, above=0)
            elif name == "by":
                require_choice("the adjustment", value, ADJUSTMENTS)

    @property
    def length(self) -> int:
        return int(vars(self).get("steps", 0))

    def as_mapping(self) -> dict[str, Any]:
        plain = {name: x.item() if hasattr(x, "item") else x for name, x in vars(self).items()}
        return {"stage": type(self).__name__.lower(), **plain}


@dataclass(frozen=True)
class Assign(Stage):
    """Draw new velocities, with which the system will settle near a temperature.

    Half of any kinetic energy turns potential, so the velocities are drawn at 2 T − T(structure).
    The stage takes no steps.

    Parameters
    ----------
    temperature : float, optional
        T in K; by default, that of the run.
    structure_temperature : float, optional
        The temperature at which the structure is in equilibrium, in K: 0 suits a minimum, and T
        itself gives just T. Without it, the velocities are drawn at 1.25 T.
    distribution : {"gaussian", "uniform"}, default "gaussian"
        Maxwell-Boltzmann velocities, or with "uniform" equal energies with random signs.
    """

    temperature: float | None = None
    structure_temperature: float | None = None
    distribution: str = "gaussian"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("the distribution", self.distribution, DISTRIBUTIONS)

    def drawn_at(self, default: float) -> float:
        """Return the temperature of the new velocities.

        Parameters
        ----------
        default : float
            The temperature of the run, in K.

        Returns
        -------
        float
            The temperature in K.
        """
        wanted = default if self.temperature is None else self.temperature
        if self.structure_temperature is None:
            return 1.25 * wanted
        if 2 * wanted < self.structure_temperature:
            raise InputError(
                f"Assign: no velocities cool a structure at {self.structure_temperature:g} K "
                f"to {wanted:g} K at once"
            )
        return 2 * wanted - self.structure_temperature


@dataclass(frozen=True)
class Scale(Stage):
    """Multiply the velocities by a factor. The stage takes no steps.

    Parameters
    ----------
    factor : float
        The factor (dimensionless). The temperature changes by its square.
    """

    factor: float

    def __post_init__(self) -> None:
        require_number("factor", self.factor)


@dataclass(frozen=True)
class Heat(Stage):
    """Raise or lower the temperature in increments, without a thermostat or barostat.

    Parameters
    ----------
    steps : int
        The number of steps.
    start : float, optional
        The first temperature, in K; by default that of the stage before, or 0.
    final : float, optional
        The last temperature, in K; by default, that of the run.
    every : int, default 100
        Steps between adjustments of the velocities.
    increment : float, optional
        The change of the temperature at each adjustment, in K. By default it is such that the last
        one reaches `final`.
    by : {"scaling", "atom-scaling", "gaussian", "uniform"}, default "scaling"
        The adjustment: "scaling" of all velocities, from the mean temperature since the last one;
        "atom-scaling", from the mean kinetic energy along each coordinate; or a new draw, as in
        `Assign`.
    """

    steps: int
    start: float | None = None
    final: float | None = None
    every: int = 100
    increment: float | None = None
    by: str = "scaling"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.increment is not None:
            require_number("increment", self.increment, above=0)
        if self.every > self.steps:
            raise InputError(f"Heat: every={self.every} is more than its steps={self.steps}")

    def target(self, done: int, start: float, final: float) -> float:
        """Return the temperature that an adjustment aims at.

        Parameters
        ----------
        done : int
            The steps of this stage that have been taken.
        start, final : float
            The first and the last temperature, in K, with their defaults filled in.

        Returns
        -------
        float
            The temperature in K.
        """
        span = abs(final - start)
        increment = self.increment or span / (self.steps // self.every)
        return start + math.copysign(min(done // self.every * increment, span), final - start)


@dataclass(frozen=True)
class Equilibrate(Stage):
    """Keep the temperature within a window, without a thermostat or barostat.

    The velocities are adjusted whenever the mean temperature since the last check is outside it.

    Parameters
    ----------
    steps : int
        The number of steps.
    temperature : float, optional
        The temperature that an adjustment aims at, in K; by default, that of the run.
    every : int, default 100
        Steps between checks.
    below, above : float, default 5.0
        How far the window reaches under and over `temperature`, in K. Neither is negative.
    by : {"scaling", "atom-scaling", "gaussian", "uniform"}, default "scaling"
        The adjustment, as in `Heat`.
    """

    steps: int
    temperature: float | None = None
    every: int = 100
    below: float = 5.0
    above: float = 5.0
    by: str = "scaling"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("below", "above"):
            if vars(self)[name] != 0:
                require_number(name, vars(self)[name], above=0)


@dataclass(frozen=True)
class Anneal(Stage):
    """Lead the temperature of the thermostat and the barostat along a schedule.

    After the share x of the steps, T = start + (final − start) f(x). It changes at most 1000 times.

    Parameters
    ----------
    steps : int
        The number of steps.
    start : float, optional
        The first temperature, in K; by default that of the stage before, or of the run.
    final : float, default 0.0
        The last temperature, in K.
    schedule : {"linear", "exponential", "sigmoidal"}, default "linear"
        f(x) is x, (1 − exp(−5x))/(1 − exp(−5)), or ½ + ½ tanh(1.75 (2x − 1))/tanh(1.75).
    """

    steps: int
    start: float | None = None
    final: float = 0.0
    schedule: str = "linear"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("final", self.final)
        require_choice("the schedule", self.schedule, SCHEDULES)

    def target(self, done: int, start: float) -> float:
        """Return the temperature at a point of the schedule.

        Parameters
        ----------
        done : int
            The steps of this stage that have been taken.
        start : float
            The first temperature, in K, with its default filled in.

        Returns
        -------
        float
            The temperature in K.
        """
        share = min(done / self.steps, 1.0)
        if self.schedule == "exponential":
            share = math.expm1(-_EXPONENTIAL_RATE * share) / math.expm1(-_EXPONENTIAL_RATE)
        elif self.schedule == "sigmoidal":
            half = _SIGMOID_STEEPNESS / 2
            share = (1 + math.tanh(half * (2 * share - 1)) / math.tanh(half)) / 2
        return max(start + (self.final - start) * share, 0.0)


@dataclass(frozen=True)
class Hold(Stage):
    """Run plain dynamics.

    Parameters
    ----------
    steps : int
        The number of steps.
    temperature : float, optional
        The thermostat's temperature, in K; by default, that of the run.
    ensemble : {"nve", "nvt", "npt", "nph"}, optional
        It can switch off the run's barostat, its thermostat or both, but add neither. By default
        it is that of the run.
    """

    steps: int
    temperature: float | None = None
    ensemble: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ensemble is not None:
            require_choice("the ensemble", self.ensemble, ENSEMBLES)


def stage_from(values: Mapping[str, Any]) -> Stage:
    """Undo `as_mapping`."""
    kinds = {kind.__name__.lower(): kind for kind in Stage.__subclasses__()}
    require_choice("the stage", name := values["stage"], kinds)
    given = {key: value for key, value in values.items() if key != "stage"}
    fields = {item.name: item for item in dataclasses.fields(kinds[name])}
    for key in given.keys() - fields.keys():
        raise InputError(f"the stage '{name}' has no '{key}'{nearest_match(key, fields)}")
    for key, item in fields.items():
        if item.default is dataclasses.MISSING and key not in given:
            raise InputError(f"the stage '{name}' needs '{key}'")
    return kinds[name](**given)
