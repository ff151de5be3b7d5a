"""Monte Carlo as the method of a run."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.kernels.hardware import Platform
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.conditions import Conditions
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.preparation import needs_tuning, with_moves, with_spares
from colmol.engine.monte_carlo.simulation import Sampling
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.system import System
from colmol.files import blaming
from colmol.io.molsim.methods.conventions import Conventions
from colmol.runs.method import Schedule, Series, as_attribute, pick, wrapped_frame
from colmol.runs.options import OPTIONS, RunOptions

_MOST_SAMPLES = 200_000  # by default; then they are taken less often than every pass
_SAMPLES_AT_ONCE = 20_000
_MACROSTEPS = 20
_TUNED_SHARE = 5
_OF_THE_PLAN = ("moves", "umbrella", "widom", "coupling")


class MonteCarloRun:
    time_step = None

    def __init__(
        self,
        setup: Setup,
        conditions: Conditions,
        schedule: Schedule,
        platform: Platform,
        conventions: Conventions,
        start: int | Checkpoint,
    ) -> None:
        if (plan := setup.monte_carlo) is None:
            raise InputError("the store of this Monte Carlo run holds no moves")
        self.setup, self.platform, self.schedule = setup, platform, schedule
        self._sampling = Sampling(setup.system, setup.model, plan, conditions, platform, start)
        self._exchanges = any(isinstance(move, moves.Exchange) for move in plan.moves)
        self._labels = conventions.as_settings() | {"atoms": self._sampling.n_particles}

    @classmethod
    def begin(cls, setup: Setup, options: RunOptions) -> Self:
        """The `options` have been completed by the settings of the setup."""
        system, steps, given = setup.system, options.steps, options.given
        changes = {name: getattr(options, name) for name in _OF_THE_PLAN if name in given}
        plan = (setup.monte_carlo or MonteCarlo()).replace(**changes)
        has_moves = setup.monte_carlo is not None or "moves" in given
        ensemble = options.ensemble if "ensemble" in given else None
        with blaming(setup):
            plan = with_moves(plan, system, setup.model, ensemble, by_default=not has_moves)
            plan.check_atom_count(system.n_atoms)
            roomy, model, plan = with_spares(system, setup.model, plan)
        schedule = Schedule.of(
            options,
            report_every=max(1, math.ceil(steps / _MOST_SAMPLES)),
            discard=steps // _TUNED_SHARE * needs_tuning(plan),
        )
        kinds = {type(move).__name__ for move in plan.moves}
        for name in sorted(given):
            if (needed := OPTIONS[name].needs_move) and needed not in kinds:
                warnings.warn(f"`{name}` has no effect without {needed}", InputWarning, 3)
        stored = dataclasses.replace(
            setup, system=roomy.replace(velocity=None), model=model, monte_carlo=plan
        )
        conventions = Conventions.of_input(setup.settings)
        with blaming(setup):
            conditions = _conditions(options, setup.settings, schedule.discard * needs_tuning(plan))
            platform = _one_thread(options.threads if "threads" in given else None)
            return cls(stored, conditions, schedule, platform, conventions, system.n_atoms)

    @classmethod
    def resume(
        cls, setup: Setup, settings: Mapping[str, Any], platform: Platform, checkpoint: Checkpoint
    ) -> Self:
        conditions, schedule = pick(Conditions, settings), pick(Schedule, settings)
        platform, conventions = (
            dataclasses.replace(platform, threads=1),
            Conventions.of_input(settings),
        )
        return cls(setup, conditions, schedule, platform, conventions, checkpoint)

    @property
    def step(self) -> int:
        return self._sampling.step

    @property
    def system(self) -> System:
        return self._sampling.system

    @property
    def pauses(self) -> tuple[int, ...]:
        return (self.schedule.save_every,)

    def measure(self) -> None:
        self._sampling.measure()

    def advance(self, n_steps: int) -> None:
        self._sampling.advance(n_steps, self.schedule.report_every, self.schedule.discard)

    def samples(self, *, all_of_them: bool) -> Series | None:
        due = all_of_them or self._sampling.n_waiting > _SAMPLES_AT_ONCE
        return self._sampling.take_samples() if due else None

    def frame(self, also: Collection[str] = ()) -> dict[str, ArrayLike]:
        sampling = self._sampling
        frame = wrapped_frame(
            self.setup.system.topology, sampling.position, sampling.cell, np.float64
        )
        if self._exchanges:
            frame["position"] = np.where(sampling.present[:, None], frame["position"], np.nan)
            frame["present"] = sampling.present
        if (orientation := sampling.orientation) is not None:
            frame["orientation"] = orientation
        if sampling.has_charge_states:
            frame["charge_state"] = sampling.charge
        return {"step": np.int64(self.step), **frame}

    def checkpoint(self) -> Checkpoint:
        return self._sampling.checkpoint()

    def attributes(self) -> dict[str, Any]:
        sampling = self._sampling
        settings = as_attribute(sampling.conditions, self.schedule, self.platform)
        return {
            "seed": settings["seed"],
            "settings": {"method": "mc", **settings, **self._labels},
            "acceptance": sampling.acceptance(),
            "energy_drift": sampling.drift if self.step >= sampling.conditions.macrostep else None,
        }


def _conditions(options: RunOptions, settings: Mapping[str, Any], tuned_steps: int) -> Conditions:
    usual = max(1, math.ceil(options.steps / _MACROSTEPS))
    return Conditions(
        seed=options.seed,
        macrostep=usual if options.macrostep is None else options.macrostep,
        temperature=options.temperature,
        pressure=options.pressure,
        ph=options.ph,
        tuned_steps=tuned_steps,
        pressure_every=settings.get("pressure_every", Conditions.pressure_every),
    )


def _one_thread(threads: int | None) -> Platform:
    """A Markov chain is serial; independent runs are the way to use more cores."""
    return dataclasses.replace(Platform.choose(0, "double", threads), threads=1)
