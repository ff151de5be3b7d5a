"""Molecular dynamics as the method of a run."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.arrays import Floats
from colmol.engine.checkpoints import Checkpoint
from colmol.engine.dynamics.freezing import with_constraints
from colmol.engine.dynamics.masses import with_heavy_hydrogens
from colmol.engine.dynamics.protocol import Protocol, lay_out
from colmol.engine.dynamics.settings import WITH_FRICTION, Dynamics, require_count, require_number
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.dynamics.stages import Stage, stage_from
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system import System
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
        stages: Sequence[Stage],
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.schedule, self.platform, self._dynamics = schedule, platform, dynamics
        self._simulation = Simulation(setup.system, setup.model, dynamics, platform, checkpoint)
        self._stages, self._protocol = stages, Protocol(self._simulation, stages, checkpoint)
        system = setup.system.replace(cell=self._simulation.system.cell)
        self.setup = dataclasses.replace(setup, system=system, monte_carlo=None)
        self._sample: dict[str, float] | None = None

    @classmethod
    def begin(
        cls, setup: Setup, given: Mapping[str, Any], chosen: Mapping[str, Any]
    ) -> "DynamicsRun":
        """`given` holds the caller's options, and `chosen` those and the defaults."""
        require_count("save_every", chosen["save_every"], 1)
        dynamics = _dynamics({"seed": chosen["seed"], **given}, setup)
        stages = given.get("stages", ())
        stages = list(stages) if isinstance(stages, list | tuple) else [stages]
        options = {"report_every": min(chosen["save_every"], _REPORT_EVERY), **chosen}
        if spans := lay_out(stages, dynamics):
            total = spans[-1].first + spans[-1].stage.length
            if given.get("steps", total) != total:
                raise InputError(f"steps={given['steps']} contradicts the {total} of the stages")
            options = {"discard": spans[-1].first, **options, "steps": total}
        schedule = pick(Schedule, options)
        _check_idle_options(dynamics, given)
        if schedule.save_induced and not setup.model.parts_of(Polarization):
            if given.get("save_induced"):
                raise InputError("save_induced needs a model with polarization")
            schedule = dataclasses.replace(schedule, save_induced=False)
        platform = Platform.choose(setup.system.n_atoms, chosen["precision"], chosen.get("threads"))
        with blaming(setup):
            return cls(_prepared(setup, given), dynamics, schedule, platform, stages)

    @classmethod
    def resume(
        cls, setup: Setup, settings: Mapping[str, Any], platform: Platform, checkpoint: Checkpoint
    ) -> "DynamicsRun":
        stages = [stage_from(values) for values in settings.get("stages", ())]
        dynamics, schedule = pick(Dynamics, settings), pick(Schedule, settings)
        return cls(setup, dynamics, schedule, platform, stages, checkpoint)

    @property
    def step(self) -> int:
        return self._simulation.step

    @property
    def system(self) -> System:
        return self._simulation.system

    @property
    def force(self) -> Floats:
        return self._simulation.force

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
        self._sample = self._protocol.advance(n_steps, measure=measure)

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
        return {**self._simulation.checkpoint(), **self._protocol.state()}

    def attributes(self) -> dict[str, Any]:
        settings = as_attribute(self._dynamics, self.schedule, self.platform)
        if self._stages:
            settings["stages"] = [stage.as_mapping() for stage in self._stages]
        attributes = {"seed": settings["seed"], "settings": settings}
        if trials := self._simulation.volume_trials:
            tried, accepted = trials
            move = {"move": "volume", "attempts": tried, "size": 2 * self._dynamics.volume_move}
            attributes["acceptance"] = [move | {"rate": accepted / tried if tried else None}]
        return attributes


def _prepared(setup: Setup, given: Mapping[str, Any]) -> Setup:
    topology, model = setup.system.topology, setup.model
    if levels := given.get("constraints"):
        model = with_constraints(topology, model, [levels] if isinstance(levels, str) else levels)
    if (target := given.get("hydrogen_mass")) is not None:
        require_number("hydrogen_mass", target, above=0)
        if not (topology.element == 1).any():
            raise InputError("hydrogen_mass needs hydrogens, and the system has none")
        mass = with_heavy_hydrogens(topology.mass, topology.element, topology.bonds, target)
        topology = topology.replace(mass=mass)
    return dataclasses.replace(setup, system=setup.system.replace(topology=topology), model=model)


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
    dynamics = dataclasses.replace(dynamics, **_implied(dynamics, given, setup.settings))
    dynamics.refuse_contradictions()
    return dynamics


def _implied(
    dynamics: Dynamics, given: Mapping[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the defaults that follow from other choices. The caller's win over the input's."""
    implied: dict[str, Any] = {}
    if dynamics.integrator in WITH_FRICTION:
        other_bath = dynamics.ensemble == "nve" or given.get("thermostat", "langevin") != "langevin"
        if other_bath and "integrator" not in given:
            implied["integrator"] = "verlet"
        elif "thermostat" not in given:
            implied["thermostat"] = "langevin"
    stated = given.keys() | settings.keys()
    if dynamics.thermostat == "nose-hoover" and "tau_temperature" not in stated:
        implied["tau_temperature"] = 1.0
    if dynamics.pressure_coupling == "anisotropic" and "tau_pressure" not in stated:
        implied["tau_pressure"] = 10.0
    return implied


def _check_idle_options(dynamics: Dynamics, given: Mapping[str, Any]) -> None:
    bath, resizes = dynamics.ensemble != "nve", dynamics.ensemble == "npt"
    acting = {
        "thermostat": bath,
        "tau_temperature": bath and not dynamics.collides,
        "friction": dynamics.has_friction,
        "collision": bath and dynamics.thermostat == "andersen",
        "pressure barostat pressure_coupling": resizes,
        "tau_pressure compressibility": resizes and not dynamics.tries_volumes,
        "volume_move volume_every volume_scale": resizes and dynamics.tries_volumes,
    }
    idle = [name for names, acts in acting.items() if not acts for name in names.split()]
    for name in (name for name in idle if name in given):
        warnings.warn(f"`{name}` has no effect in this ensemble and bath", InputWarning, 4)
    for name, integrator in (("inner_steps", "respa"), ("beeman_mixing", "beeman")):
        if name in given and dynamics.integrator != integrator:
            cause = f"`{name}` belongs to the integrator '{integrator}'"
            raise InputError(f"{cause}, and this run's is '{dynamics.integrator}'")
    if "energy_jump_share" in given and dynamics.energy_jump is None:
        raise InputError("`energy_jump_share` needs an `energy_jump`")
