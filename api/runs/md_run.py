"""Molecular or Brownian dynamics as the method of a run."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.validation import require_count
from colmol.engine.dynamics import preparation
from colmol.engine.dynamics.bond_constraints import with_constraints
from colmol.engine.dynamics.brownian import BrownianSimulation
from colmol.engine.dynamics.observables import ChainSizes, Displacements
from colmol.engine.dynamics.protocol import Protocol, Span, lay_out
from colmol.engine.dynamics.rigid_bodies import body_numbers
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.dynamics.stages import Stage, stage_from
from colmol.engine.errors import InputError
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.system import System
from colmol.engine.terms import Chains
from colmol.engine.terms.coarse.chains import chains_of
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies
from colmol.files import blaming
from colmol.io.molsim.methods.conventions import Conventions
from colmol.io.text.atom_ranges import parse_ranges
from colmol.runs.fast_schemes import with_fast_scheme
from colmol.runs.method import Schedule, Series, as_attribute, pick, wrapped_frame
from colmol.runs.options import RunOptions

_REPORT_EVERY = 100
_MACROSTEPS = 20
# All that Brownian dynamics takes from an input.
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
    def begin(cls, setup: Setup, options: RunOptions) -> "DynamicsRun":
        """The `options` have been completed by the settings of the setup."""
        if options.fast:
            options = with_fast_scheme(setup, options)
        dynamics, conventions = _dynamics(options, setup), Conventions.of_input(setup.settings)
        listed: Any = () if options.stages is None else options.stages
        stages = list(listed) if isinstance(listed, list | tuple) else [listed]
        schedule = _schedule(options, lay_out(stages, dynamics))
        observables = _observables(setup, options, schedule.steps)
        if observables.macrostep and options.report_every is None:
            longest = conventions.sampling_interval(schedule.steps, schedule.report_every)
            every = _dividing_interval(observables.macrostep, longest)
            schedule = dataclasses.replace(schedule, report_every=every)
        dynamics.check_effect(options.given)
        if schedule.save_induced and not any(term.is_polarizable for term in setup.model.terms):
            if "save_induced" in options.given:
                raise InputError("save_induced needs a model with polarization")
            schedule = dataclasses.replace(schedule, save_induced=False)
        platform = Platform.choose(setup.system.n_atoms, options.precision, options.threads)
        with blaming(setup):
            setup = _prepared(setup, options, dynamics)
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
    def trials(self) -> dict[str, list[int]]:
        return self._simulation.trials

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
        sizes = {"volume": 2 * self._dynamics.volume_move, "step": self._dynamics.dt}
        for name, (tried, accepted) in self.trials.items():
            move = {"move": name, "attempts": tried, "size": sizes[name]}
            rate = accepted / tried if tried else None
            attributes.setdefault("acceptance", []).append(move | {"rate": rate})
        return attributes


def _schedule(options: RunOptions, spans: Sequence[Span]) -> Schedule:
    report_every = min(options.save_every, _REPORT_EVERY)
    if not spans:
        return Schedule.of(options, report_every=report_every)
    total = spans[-1].first + spans[-1].stage.length
    if "steps" in options.given and options.steps != total:
        raise InputError(f"steps={options.steps} contradicts the {total} of the stages")
    schedule = Schedule.of(options, report_every=report_every, discard=spans[-1].first)
    return dataclasses.replace(schedule, steps=total)


def _observables(setup: Setup, options: RunOptions, steps: int) -> Observables:
    macrostep = options.macrostep
    if macrostep is not None:
        require_count("macrostep", macrostep, 1)
        macrostep = int(macrostep)
    elif options.method == "bd":
        macrostep = max(1, int(steps) // _MACROSTEPS)
    return Observables(macrostep, bool(setup.model.parts_of(Chains)))


def _dividing_interval(macrostep: int, longest: int) -> int:
    """Return steps between samples that divide a macrostep, if that needs not too many more."""
    longest = min(longest, macrostep)
    return next((n for n in range(longest, longest // 4, -1) if macrostep % n == 0), longest)


def _dynamics(options: RunOptions, setup: Setup) -> Dynamics:
    """Fill in the input's settings one by one, so that a refusal can name the one to override."""
    values = {item.name: getattr(options, item.name) for item in dataclasses.fields(Dynamics)}
    dynamics = Dynamics(
        **{x: values[x] for x in values.keys() & {"seed", "method", *options.given}}
    )
    for name in _OF_BROWNIAN if dynamics.method == "bd" else values:
        if name not in options.stated - options.given:
            continue
        try:
            dynamics = dataclasses.replace(dynamics, **{name: values[name]})
        except InputError as cause:
            key = next((path for path in setup.inputs if ".key" in Path(path).suffix), None)
            usual = getattr(dynamics, name)
            option = f"--{name.replace('_', '-')} {'VALUE' if usual is None else usual}"
            argument = f"{name}={'VALUE' if usual is None else repr(usual)}"
            advice = f"`{option}` overrides the file ({argument} in Python)"
            raise InputError(f"{cause}\n{advice}", key) from None
    dynamics = dynamics.with_implied_defaults(options.given, options.stated)
    dynamics.refuse_contradictions()
    return dynamics


def _prepared(setup: Setup, options: RunOptions, dynamics: Dynamics) -> Setup:
    """Apply the options that change the system or the model, which the store then holds."""
    system, model, bodies = setup.system, setup.model, options.bodies
    if levels := options.constraints:
        model = with_constraints(system.topology, model, levels)
    if options.hydrogen_mass is not None and dynamics.method == "md":
        system = preparation.with_hydrogen_mass(system, options.hydrogen_mass)
    if bodies is None and dynamics.integrator_choice.makes_groups_rigid:
        bodies = None if model.parts_of(RigidBodies) else "groups"
    if bodies is not None:
        by_groups = isinstance(bodies, str) and bodies == "groups"
        listed = str(setup.settings.get("rigid_bodies") or "").split(";") if by_groups else []
        groups = [parse_ranges("group", text, system.n_atoms) for text in listed if text]
        model = preparation.with_bodies(system, model, bodies, groups)
    if dynamics.method == "bd":
        coefficients = options.diffusion, options.rotational_diffusion
        model = preparation.with_diffusion(system.topology, model, *coefficients)
    elif system.velocity is None and setup.settings.get("starts_at_rest"):
        system = system.replace(velocity=np.zeros_like(system.position))
    return dataclasses.replace(setup, system=system, model=model)
