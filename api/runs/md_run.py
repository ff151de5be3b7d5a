"""Molecular or Brownian dynamics as the method of a run."""

import dataclasses
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.validation import require_count
from colmol.engine.dynamics.brownian import BrownianSimulation
from colmol.engine.dynamics.observables import ChainSizes, Displacements
from colmol.engine.dynamics.protocol import Protocol, lay_out
from colmol.engine.dynamics.rigid_bodies import body_numbers
from colmol.engine.dynamics.settings import WITH_FRICTION, Dynamics
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.dynamics.stages import Stage, stage_from
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.system import System
from colmol.engine.terms import Chains, Polarization
from colmol.engine.terms.coarse.chains import chains_of
from colmol.engine.terms.coarse.rigid_bodies import BodyElectrostatics
from colmol.files import blaming
from colmol.io.molsim.methods.conventions import Conventions
from colmol.runs.method import Schedule, Series, as_attribute, pick, wrapped_frame
from colmol.runs.preparing import prepared

_REPORT_EVERY = 100
_MACROSTEPS = 20
_OF_BROWNIAN = ("dt", "temperature")


@dataclass(frozen=True)
class Observables:
    """What is sampled besides thermodynamics: diffusion over each `macrostep`, and chain sizes."""

    macrostep: int | None = None
    chain_sizes: bool = False


class DynamicsRun:
    def __init__(
        self,
        setup: Setup,
        dynamics: Dynamics,
        schedule: Schedule,
        platform: Platform,
        stages: Sequence[Stage],
        observables: Observables,
        conventions: Conventions,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.schedule, self.platform, self._dynamics = schedule, platform, dynamics
        system, model = setup.system, setup.model
        kind = BrownianSimulation if dynamics.method == "bd" else Simulation
        self._simulation = kind(system, model, dynamics, platform, checkpoint)
        self._stages, self._protocol = stages, Protocol(self._simulation, stages, checkpoint)
        self._observables, self._conventions = observables, conventions
        self._chains = self._displacements = None
        if observables.chain_sizes:
            self._chains = ChainSizes(chains_of(system.topology, model), system.bonds_cross_cell)
        if steps := observables.macrostep:
            self._displacements = Displacements(
                body_numbers(system, model), system.topology.mass, steps, dynamics.dt, checkpoint
            )
        system = system.replace(cell=self._simulation.cell)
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
        observables = _observables(setup, dynamics, schedule, chosen)
        conventions = Conventions.of_input(setup.settings)
        if observables.macrostep and "report_every" not in chosen:
            longest = conventions.sampling_interval(schedule.steps, schedule.report_every)
            every = _dividing_interval(observables.macrostep, longest)
            schedule = dataclasses.replace(schedule, report_every=every)
        _check_idle_options(dynamics, given)
        polarizable = (
            isinstance(term, Polarization)
            or (isinstance(term, BodyElectrostatics) and term.is_polarizable)
            for term in setup.model.terms
        )
        if schedule.save_induced and not any(polarizable):
            if given.get("save_induced"):
                raise InputError("save_induced needs a model with polarization")
            schedule = dataclasses.replace(schedule, save_induced=False)
        platform = Platform.choose(setup.system.n_atoms, chosen["precision"], chosen.get("threads"))
        with blaming(setup):
            setup = prepared(setup, given, dynamics)
            conventions = conventions.for_dynamics(setup.system, setup.model)
            return cls(setup, dynamics, schedule, platform, stages, observables, conventions)

    @classmethod
    def resume(
        cls, setup: Setup, settings: Mapping[str, Any], platform: Platform, checkpoint: Checkpoint
    ) -> "DynamicsRun":
        stages = [stage_from(values) for values in settings.get("stages", ())]
        dynamics, schedule = pick(Dynamics, settings), pick(Schedule, settings)
        observables, conventions = pick(Observables, settings), Conventions.of_store(settings)
        return cls(
            setup, dynamics, schedule, platform, stages, observables, conventions, checkpoint
        )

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
        self._keep(self._simulation.sample())

    def advance(self, n_steps: int) -> None:
        measure = (self.step + n_steps) % self.schedule.report_every == 0
        self._keep(self._protocol.advance(n_steps, measure=measure))

    def _keep(self, sample: dict[str, float] | None) -> None:
        self._sample, simulation = sample, self._simulation
        if sample is None:
            return
        sample |= self._conventions.pressures(sample)
        if self._chains is not None:
            sample |= self._chains.sample(simulation.position, simulation.cell)
        if self._displacements is not None:
            sample |= self._displacements.sample(self.step, simulation.position, simulation.cell)

    def samples(self, *, all_of_them: bool) -> Series | None:
        sample, self._sample = self._sample, None
        return None if sample is None else {name: np.array([x]) for name, x in sample.items()}

    def frame(self, also: Collection[str] = ()) -> dict[str, ArrayLike]:
        simulation = self._simulation
        topology, dtype = self.setup.system.topology, np.float32 if self.platform.single else float
        frame: dict[str, ArrayLike] = {
            "step": np.int64(self.step),
            "time": np.float64(simulation.time),
        }
        frame |= wrapped_frame(topology, simulation.position, simulation.cell, dtype)
        if (orientation := simulation.orientation) is not None:
            frame["orientation"] = orientation.copy()
        if (self.schedule.save_velocity or "velocity" in also) and self._dynamics.method == "md":
            frame["velocity"] = simulation.velocity.astype(dtype)
        if self.schedule.save_force or "force" in also:
            frame["force"] = simulation.force.astype(dtype)
        wanted = self.schedule.save_induced or "induced_dipole" in also
        if wanted and (induced := simulation.induced_dipole) is not None:
            frame["induced_dipole"] = induced.astype(dtype)
        return frame

    def checkpoint(self) -> Checkpoint:
        origins = {} if self._displacements is None else self._displacements.state
        return {**self._simulation.checkpoint(), **self._protocol.state(), **origins}

    def attributes(self) -> dict[str, Any]:
        settings = as_attribute(self._dynamics, self.schedule, self.platform)
        settings |= {name: x for name, x in vars(self._observables).items() if x}
        settings |= self._conventions.as_settings()
        if settings["method"] == "md":
            # It is the default, and would keep moves from implying Monte Carlo in a later run.
            del settings["method"]
        if self._stages:
            settings["stages"] = [stage.as_mapping() for stage in self._stages]
        attributes = {"seed": settings["seed"], "settings": settings}
        if trials := self._simulation.volume_trials:
            tried, accepted = trials
            move = {"move": "volume", "attempts": tried, "size": 2 * self._dynamics.volume_move}
            attributes["acceptance"] = [move | {"rate": accepted / tried if tried else None}]
        return attributes


def _observables(
    setup: Setup, dynamics: Dynamics, schedule: Schedule, chosen: Mapping[str, Any]
) -> Observables:
    macrostep = None
    if dynamics.method == "bd" or "macrostep" in chosen:
        steps = chosen.get("macrostep", max(1, schedule.steps // _MACROSTEPS))
        require_count("macrostep", steps, 1)
        macrostep = int(steps)
    return Observables(macrostep, bool(setup.model.parts_of(Chains)))


def _dividing_interval(macrostep: int, longest: int) -> int:
    """Return steps between samples that divide a macrostep, if that needs not too many more."""
    longest = min(longest, macrostep)
    return next((n for n in range(longest, longest // 4, -1) if macrostep % n == 0), longest)


def _dynamics(given: Mapping[str, Any], setup: Setup) -> Dynamics:
    """Fill in the input's settings one by one, so that a refusal can name the one to override."""
    dynamics = pick(Dynamics, given)
    names = [item.name for item in dataclasses.fields(Dynamics) if item.name != "method"]
    for name in _OF_BROWNIAN if dynamics.method == "bd" else names:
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
        other_thermostat = (
            dynamics.ensemble == "nve" or given.get("thermostat", "langevin") != "langevin"
        )
        if other_thermostat and "integrator" not in given:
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
        "tau_temperature": bath and not (dynamics.collides or dynamics.has_pair_friction),
        "friction": dynamics.has_friction or dynamics.has_pair_friction,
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
