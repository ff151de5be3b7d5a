"""Lead a simulation through its stages. All follows from the absolute step, as in a plain run."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.dynamics.choices import ENSEMBLES
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.dynamics.stages import Anneal, Assign, Equilibrate, Heat, Hold, Scale, Stage
from colmol.engine.errors import InputError

_MOST_ANNEALING_LEVELS = 1000
_COUPLED = ("thermostat", "barostat")


class Span(NamedTuple):
    """A stage that follows the step `first`, with the temperatures that it begins and ends at."""

    stage: Stage
    first: int
    start: float
    final: float
    ensemble: str

    @property
    def stride(self) -> int:
        """Something changes after each so many of its steps; 0 for never."""
        if isinstance(self.stage, Anneal):
            return math.ceil(self.stage.steps / _MOST_ANNEALING_LEVELS)
        return self.stage.every if isinstance(self.stage, Heat | Equilibrate) else 0


def lay_out(stages: Sequence[Stage], settings: Dynamics) -> list[Span]:
    """Fill in the defaults, and refuse what contradicts the run."""
    spans: list[Span] = []
    for stage in stages:
        if not isinstance(stage, Stage):
            raise InputError(f"{stage!r} is none of colmol.stages")
        given = {name: value for name, value in vars(stage).items() if value is not None}
        final = given.get("final", given.get("temperature", settings.temperature))
        before = (
            spans[-1].final if spans else 0.0 if isinstance(stage, Heat) else settings.temperature
        )
        if isinstance(stage, Scale):
            final = before * stage.factor**2
        adjusts = isinstance(stage, Heat | Equilibrate)
        ensemble = "nve" if adjusts else given.get("ensemble", settings.ensemble)
        first = spans[-1].first + spans[-1].stage.length if spans else 0
        spans.append(Span(stage, first, given.get("start", before), final, ensemble))
        _refuse_contradictions(spans[-1], settings)
    if spans and not spans[-1].stage.length:
        raise InputError(
            f"the last stage must take steps, which {type(stages[-1]).__name__} does not"
        )
    return spans


def _refuse_contradictions(span: Span, settings: Dynamics) -> None:
    stage, name, ensemble = span.stage, type(span.stage).__name__, span.ensemble
    if isinstance(stage, Assign):
        stage.drawn_at(settings.temperature)
    own = ENSEMBLES[ensemble]
    if lacking := [x for x in own.options if x in _COUPLED and not settings.applies(x)]:
        raise InputError(
            f"{name} in '{ensemble}' needs a {lacking[0]}, which a run in '{settings.ensemble}' "
            "lacks"
        )
    sets_targets = isinstance(stage, Anneal) or (
        isinstance(stage, Hold) and stage.temperature is not None
    )
    if not own.has_thermostat and sets_targets:
        raise InputError(
            f"{name} sets a thermostat's temperature, but the ensemble is '{ensemble}'"
        )
    if not own.has_thermostat and stage.length and settings.integrator_choice.own_thermostat:
        raise InputError(
            f"{name} has no thermostat, but the integrator '{settings.integrator}' is one"
        )
    if sets_targets and not span.final:
        dataclasses.replace(settings, temperature=0, ensemble=ensemble).refuse_contradictions()


class Protocol:
    """The last stage goes on for as long as the run does."""

    def __init__(
        self, simulation: Simulation, stages: Sequence[Stage], checkpoint: Checkpoint | None = None
    ) -> None:
        self._simulation, self.spans = simulation, lay_out(stages, simulation.settings)
        self._sums_squares = any(isinstance(stage, Heat | Equilibrate) for stage in stages)
        if checkpoint is None:
            self._begin_stages()
        elif self._sums_squares:
            simulation.squares[:] = checkpoint["squares"]

    def state(self) -> Checkpoint:
        return {"squares": self._simulation.squares.copy()} if self._sums_squares else {}

    def advance(self, n_steps: int, *, measure: bool) -> dict[str, float] | None:
        """A sample is of the state before the velocities are adjusted."""
        simulation, sample = self._simulation, None
        end = simulation.step + n_steps
        while simulation.step < end:
            span = next((x for x in reversed(self.spans) if x.first <= simulation.step), None)
            stop = min([end, *(x.first for x in self.spans if x.first > simulation.step)])
            if span is not None:
                stop = min(stop, self._prepare(span))
            simulation.advance(stop - simulation.step, measure=measure and stop == end)
            sample = simulation.sample() if measure and stop == end else None
            if span is not None:
                self._adjust(span)
                self._begin_stages()
        return sample

    def _prepare(self, span: Span) -> int:
        """Set the thermostat and barostat, and return the step up to which that holds."""
        stage, temperature, until = span.stage, span.final, 2**63
        if span.stride:
            done = ((self._simulation.step - span.first) // span.stride + 1) * span.stride
            until = span.first + done
            if isinstance(stage, Anneal):
                temperature = stage.target(done, span.start)
        sums_squares = isinstance(stage, Heat | Equilibrate)
        self._simulation.set_targets(span.ensemble, temperature, sums_squares=sums_squares)
        return until

    def _begin_stages(self) -> None:
        simulation = self._simulation
        for number, (stage, first, *_) in enumerate(self.spans):
            if first != simulation.step:
                continue
            simulation.squares[:] = 0
            if isinstance(stage, Assign):
                wanted = stage.drawn_at(simulation.settings.temperature)
                self._draw(wanted, stage.distribution, number + 1)
            elif isinstance(stage, Scale):
                simulation.velocity[:] *= stage.factor
                simulation.project_velocities()

    def _adjust(self, span: Span) -> None:
        simulation, stage = self._simulation, span.stage
        done = simulation.step - span.first
        if not isinstance(stage, Heat | Equilibrate) or done % stage.every:
            return
        temperatures = (
            simulation.mass[:, None] * simulation.squares / (stage.every * units.BOLTZMANN)
        )
        mean = float(temperatures.sum()) / simulation.degrees_of_freedom
        simulation.squares[:] = 0
        target = span.final
        if isinstance(stage, Heat):
            target = stage.target(done, span.start, span.final)
        elif target - stage.below <= mean <= target + stage.above:
            return
        if not (mean and stage.by.endswith("scaling")):
            self._draw(target, stage.by, 0)
            return
        scaled = simulation.temperature * target / mean
        if stage.by == "atom-scaling":
            simulation.velocity[:] /= np.sqrt(np.where(temperatures > 0, temperatures, 1))
        simulation.project_velocities(scaled)

    def _draw(self, temperature: float, distribution: str, stream: int) -> None:
        simulation = self._simulation
        generator = np.random.default_rng([simulation.settings.seed, simulation.step, stream])
        mobile = simulation.mass > 0
        noise = generator.normal(size=(mobile.sum(), 3))
        noise = np.sign(noise) if distribution == "uniform" else noise
        simulation.velocity[mobile] = noise / np.sqrt(simulation.mass[mobile, None])
        simulation.project_velocities(temperature)
