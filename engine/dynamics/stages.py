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
    """Draw new velocities, with which the system will settle near `temperature`.

    Half of any kinetic energy turns potential, so a structure that is in equilibrium at
    `structure_temperature` gets 2 T − T(structure): 0 suits a minimum, and T itself gives just T.
    Without it, 1.25 T is taken. The `distribution` is "gaussian", or "uniform" for equal energies
    with random signs.
    """

    temperature: float | None = None
    structure_temperature: float | None = None
    distribution: str = "gaussian"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("the distribution", self.distribution, DISTRIBUTIONS)

    def drawn_at(self, default: float) -> float:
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
    """Multiply the velocities by a `factor`."""

    factor: float

    def __post_init__(self) -> None:
        require_number("factor", self.factor)


@dataclass(frozen=True)
class Heat(Stage):
    """Run without baths, and after `every` steps bring the temperature an `increment` from `start`
    towards `final`. By default the increments are such that the last step gets there.

    It is done `by` "scaling" of all velocities, from the mean temperature of those steps; by
    "atom-scaling", from the mean kinetic energy along each coordinate; or by a new "gaussian" or
    "uniform" draw. `start` is by default the temperature of the stage before, or 0.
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
        span = abs(final - start)
        increment = self.increment or span / (self.steps // self.every)
        return start + math.copysign(min(done // self.every * increment, span), final - start)


@dataclass(frozen=True)
class Equilibrate(Stage):
    """Run without baths. After `every` steps, if their mean temperature is more than `below` under
    `temperature` or `above` over it, adjust the velocities as `Heat` does."""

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
    """Take the baths from `start` to `final`, on a "linear", "exponential" or "sigmoidal" path."""

    steps: int
    start: float | None = None
    final: float = 0.0
    schedule: str = "linear"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("final", self.final)
        require_choice("the schedule", self.schedule, SCHEDULES)

    def target(self, done: int, start: float) -> float:
        share = min(done / self.steps, 1.0)
        if self.schedule == "exponential":
            share = math.expm1(-_EXPONENTIAL_RATE * share) / math.expm1(-_EXPONENTIAL_RATE)
        elif self.schedule == "sigmoidal":
            half = _SIGMOID_STEEPNESS / 2
            share = (1 + math.tanh(half * (2 * share - 1)) / math.tanh(half)) / 2
        return max(start + (self.final - start) * share, 0.0)


@dataclass(frozen=True)
class Hold(Stage):
    """Plain dynamics. An `ensemble` leaves out some of the run's baths."""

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
