"""Monte Carlo as the method of a run."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.limits import MOST_STEPS
from colmol.engine.base.validation import require_count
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

_MOST_SAMPLES = 200_000  # by default; then they are taken less often than every pass
_SAMPLES_AT_ONCE = 20_000
_MACROSTEPS = 20
_TUNED_SHARE = 5


class SamplingRun:
    time_step = None

    def __init__(
        self, setup: Setup, settings: Mapping[str, Any], platform: Platform, start: int | Checkpoint
    ) -> None:
        if (plan := setup.monte_carlo) is None:
            raise InputError("the store of this Monte Carlo run holds no moves")
        self.setup, self.platform, self.schedule = setup, platform, pick(Schedule, settings)
        self._sampling = Sampling(
            setup.system, setup.model, plan, pick(Conditions, settings), platform, start
        )
        self._exchanges = any(isinstance(move, moves.Exchange) for move in plan.moves)
        self._labels = Conventions.of_input(settings).as_settings()
        self._labels["atoms"] = self._sampling.n_particles

    @classmethod
    def begin(
        cls, setup: Setup, given: Mapping[str, Any], chosen: Mapping[str, Any]
    ) -> "SamplingRun":
        """`given` holds the caller's options, and `chosen` those and the defaults."""
        system, steps = setup.system, chosen["steps"]
        require_count("steps", steps, 0, MOST_STEPS)
        changes = {
            name: given[name]
            for name in ("moves", "umbrella", "widom", "coupling")
            if name in given
        }
        plan = (setup.monte_carlo or MonteCarlo()).replace(**changes)
        has_moves = setup.monte_carlo is not None or "moves" in given
        with blaming(setup):
            plan = with_moves(
                plan, system, setup.model, given.get("ensemble"), by_default=not has_moves
            )
            plan.check_atom_count(system.n_atoms)
            roomy, model, plan = with_spares(system, setup.model, plan)
        settings = {
            "report_every": max(1, math.ceil(steps / _MOST_SAMPLES)),
            "macrostep": max(1, math.ceil(steps / _MACROSTEPS)),
            "discard": steps // _TUNED_SHARE * needs_tuning(plan),
            **chosen,
        }
        require_count("discard", settings["discard"], 0)
        settings["tuned_steps"] = settings["discard"] * needs_tuning(plan)
        for name, kind in (("pressure", moves.ChangeVolume), ("ph", moves.ChangeCharge)):
            if name in given and not any(isinstance(move, kind) for move in plan.moves):
                warnings.warn(f"`{name}` has no effect without {kind.__name__}", InputWarning, 3)
        stored = dataclasses.replace(
            setup, system=roomy.replace(velocity=None), model=model, monte_carlo=plan
        )
        with blaming(setup):
            return cls(stored, settings, _one_thread(given.get("threads")), system.n_atoms)

    @classmethod
    def resume(
        cls, setup: Setup, settings: Mapping[str, Any], platform: Platform, checkpoint: Checkpoint
    ) -> "SamplingRun":
        return cls(setup, settings, dataclasses.replace(platform, threads=1), checkpoint)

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


def _one_thread(threads: int | None) -> Platform:
    """A Markov chain is serial; independent runs are the way to use more cores."""
    return dataclasses.replace(Platform.choose(0, "double", threads), threads=1)
