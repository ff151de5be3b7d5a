"""Molecular dynamics as the method of a run."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.checkpoints import Checkpoint
from colmol.engine.dynamics.settings import Dynamics, require_count
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.terms import Polarization
from colmol.files import blaming
from colmol.recording import Schedule, Series, as_attribute, pick, wrapped_frame

_REPORT_EVERY = 100


class DynamicsRun:
    def __init__(
        self,
        setup: Setup,
        dynamics: Dynamics,
        schedule: Schedule,
        platform: Platform,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.schedule, self.platform, self._dynamics = schedule, platform, dynamics
        self.setup = dataclasses.replace(setup, monte_carlo=None)
        self._simulation = Simulation(setup.system, setup.model, dynamics, platform, checkpoint)
        self._sample: dict[str, float] | None = None

    @classmethod
    def begin(
        cls, setup: Setup, given: Mapping[str, Any], chosen: Mapping[str, Any]
    ) -> "DynamicsRun":
        """`given` holds the caller's options, and `chosen` those and the defaults."""
        require_count("save_every", chosen["save_every"], 1)
        schedule = pick(
            Schedule, {"report_every": min(chosen["save_every"], _REPORT_EVERY), **chosen}
        )
        dynamics = _dynamics({"seed": chosen["seed"], **given}, setup)
        _warn_of_idle_options(dynamics, given)
        if schedule.save_induced and not setup.model.parts_of(Polarization):
            if given.get("save_induced"):
                raise InputError("save_induced needs a model with polarization")
            schedule = dataclasses.replace(schedule, save_induced=False)
        platform = Platform.choose(setup.system.n_atoms, chosen["precision"], chosen.get("threads"))
        with blaming(setup):
            return cls(setup, dynamics, schedule, platform)

    @classmethod
    def resume(
        cls, setup: Setup, settings: Mapping[str, Any], platform: Platform, checkpoint: Checkpoint
    ) -> "DynamicsRun":
        return cls(setup, pick(Dynamics, settings), pick(Schedule, settings), platform, checkpoint)

    @property
    def step(self) -> int:
        return self._simulation.step

    @property
    def time_step(self) -> float:
        return self._dynamics.dt

    @property
    def pauses(self) -> tuple[int, ...]:
        return self.schedule.save_every, self.schedule.report_every

    def measure(self) -> None:
        self._simulation.measure()
        self._sample = self._simulation.sample()

    def advance(self, n_steps: int) -> None:
        measure = (self.step + n_steps) % self.schedule.report_every == 0
        self._simulation.advance(n_steps, measure=measure)
        self._sample = self._simulation.sample() if measure else None

    def samples(self, *, all_of_them: bool) -> Series | None:
        sample, self._sample = self._sample, None
        return None if sample is None else {name: np.array([x]) for name, x in sample.items()}

    def frame(self) -> dict[str, ArrayLike]:
        simulation = self._simulation
        system, dtype = simulation.system, np.float32 if self.platform.single else np.float64
        frame: dict[str, ArrayLike] = {
            "step": np.int64(self.step),
            "time": np.float64(simulation.time),
        }
        frame |= wrapped_frame(system.topology, system.position, system.cell, dtype)
        if self.schedule.save_velocity:
            frame["velocity"] = np.asarray(system.velocity, dtype)
        if self.schedule.save_force:
            frame["force"] = simulation.force.astype(dtype)
        if self.schedule.save_induced:
            frame["induced_dipole"] = np.asarray(simulation.induced_dipole, dtype)
        return frame

    def checkpoint(self) -> Checkpoint:
        return self._simulation.checkpoint()

    def attributes(self) -> dict[str, Any]:
        settings = as_attribute(self._dynamics, self.schedule, self.platform)
        return {"seed": settings["seed"], "settings": settings}


def _dynamics(given: Mapping[str, Any], setup: Setup) -> Dynamics:
    """Fill in the input's settings one by one, so that a refusal can name the one to override."""
    dynamics = pick(Dynamics, given)
    for name in (item.name for item in dataclasses.fields(Dynamics)):
        if name not in setup.settings or name in given:
            continue
        change: dict[str, Any] = {name: setup.settings[name]}
        try:
            dynamics = dataclasses.replace(dynamics, **change)
        except InputError as cause:
            key = next((path for path in setup.inputs if path.endswith(".key")), None)
            option = f"--{name.replace('_', '-')} {getattr(dynamics, name)}"
            raise InputError(f"{cause}\n`{option}` overrides the file", key) from None
    return dynamics


def _warn_of_idle_options(dynamics: Dynamics, given: Mapping[str, Any]) -> None:
    idle = ["tau_temperature" if dynamics.has_friction else "friction"]
    if dynamics.ensemble == "nve":
        idle += ["thermostat", "tau_temperature"]
    if dynamics.ensemble != "npt":
        idle += ["pressure", "barostat", "tau_pressure", "compressibility", "pressure_coupling"]
    causes = [f"`{name}` has no effect in this ensemble and bath" for name in idle if name in given]
    for cause in causes:
        warnings.warn(cause, InputWarning, stacklevel=4)
