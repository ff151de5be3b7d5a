"""Molecular dynamics into a store."""

import dataclasses
import math
import secrets
import signal
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from colmol.engine.dynamics.settings import Dynamics, require_count
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.hardware import Platform, available_isas
from colmol.engine.simulation_setup import Setup
from colmol.engine.terms import Polarization
from colmol.files import Source, as_setup, blaming
from colmol.io import store as stores
from colmol.progress import dynamics_progress
from colmol.recording import Recorder, Schedule, deferred_signals

if TYPE_CHECKING:
    import xarray as xr

_Settings = TypeVar("_Settings", Dynamics, Schedule)
_REPORT_EVERY = 100


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. `steps` were taken by this call, in `seconds` with their output."""

    path: Path
    steps: int
    seconds: float
    threads: int
    precision: str
    isa: str

    @cached_property
    def trajectory(self) -> "xr.Dataset":
        from colmol.io.trajectory import open_trajectory

        return open_trajectory(self.path)

    @cached_property
    def thermo(self) -> "xr.Dataset":
        return stores.open_thermo(self.path)

    @cached_property
    def averages(self) -> dict[str, dict[str, Any]]:
        """`{name: {mean, stderr, unit}}` over the store's samples after the discarded steps.

        The error comes from block averages; it is None where there are too few samples.
        """
        from colmol.analysis.statistics import block_average

        discard = stores.read_attributes(self.path)["settings"]["discard"]
        samples = stores.read_samples(self.path)
        kept = samples["step"][0] > discard
        averages = {}
        for name, (series, unit) in samples.items():
            if kept.any() and name not in ("step", "time"):
                mean, error = block_average(series[kept])
                stderr = error if math.isfinite(error) else None
                averages[name] = {"mean": mean, "stderr": stderr, "unit": unit}
        return averages


class Stopped(KeyboardInterrupt):
    """Ctrl-C ended a run, after its state was saved."""


class Terminated(SystemExit):
    """SIGTERM ended a run, after its state was saved."""

    def __init__(self, message: str) -> None:
        super().__init__(128 + signal.SIGTERM)
        self.message = message


def run(
    source: Source,
    store: str | PathLike[str],
    *,
    steps: int = 1000,
    dt: float | None = None,
    ensemble: str | None = None,
    temperature: float | None = None,
    pressure: float | None = None,
    integrator: str | None = None,
    thermostat: str | None = None,
    barostat: str | None = None,
    pressure_coupling: str | None = None,
    tau_temperature: float | None = None,
    tau_pressure: float | None = None,
    compressibility: float | None = None,
    friction: float | None = None,
    seed: int | None = None,
    save_every: int = 100,
    report_every: int | None = None,
    discard: int = 0,
    save_velocity: bool | None = None,
    save_force: bool | None = None,
    save_induced: bool | None = None,
    precision: str = "mixed",
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Run dynamics on a `Setup` or a file, and write a zarr store.

    `dt` and the coupling times are in ps, `friction` in 1/ps, `temperature` in K and `pressure` in
    atm. What is left at None comes from the input's own settings, else from the defaults: 1 fs,
    "nvt", 298 K, 1 atm, the "bussi" thermostat and a fresh seed. Velocities are drawn unless the
    system has them. Ctrl-C and SIGTERM save the state, then raise KeyboardInterrupt or SystemExit.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    stores.check_output(store, overwrite)
    setup = as_setup(source)
    if setup.dynamics_refusals:
        raise InputError(setup.dynamics_refusals[0])
    require_count("save_every", save_every, 1)
    defaults = {"seed": secrets.randbits(53), "report_every": min(save_every, _REPORT_EVERY)}
    chosen: dict[str, Any] = defaults | dict(setup.settings) | given
    schedule, dynamics = _pick(Schedule, chosen), _dynamics({"seed": chosen["seed"]} | given, setup)
    _warn_of_idle_options(dynamics, schedule, given)
    if schedule.save_induced and not setup.model.parts_of(Polarization):
        if save_induced:
            raise InputError("save_induced needs a model with polarization")
        schedule = dataclasses.replace(schedule, save_induced=False)
    platform = Platform.choose(setup.system.n_atoms, precision, chosen.get("threads"))
    with blaming(setup):
        simulation = Simulation(setup.system, setup.model, dynamics, platform)
    attributes = {
        "command": sys.argv,
        "seed": int(dynamics.seed),
        "settings": _as_attribute(dynamics, schedule, platform),
        "inputs": dict(setup.inputs),
    }
    with (
        deferred_signals() as stop,
        stores.StoreWriter.create(
            store,
            setup.system.topology,
            cell_shape=setup.system.cell.shape,
            model=setup.model,
            attributes=attributes,
            overwrite=overwrite,
        ) as writer,
    ):
        recorder = Recorder(simulation, writer, schedule)
        recorder.start()
        return _finish(Path(store), simulation, recorder, schedule, stop, progress)


def resume(
    store: str | PathLike[str],
    *,
    steps: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Run:
    """Go on with a run until it has `steps` in all; by default, as many as it was meant to have.

    It ends on the same bits as an unbroken run, on any number of threads.
    """
    with deferred_signals() as stop, stores.StoreWriter.reopen(store) as writer:
        stored = stores.read_attributes(store).get("settings")
        if not isinstance(stored, dict) or "steps" not in stored:
            raise InputError("this store was not written by a run, so it cannot be resumed", store)
        setup, checkpoint = stores.read_setup(store), stores.read_checkpoint(store)
        settings = stored if steps is None else stored | {"steps": steps}
        with _damaged(store):
            dynamics, schedule = _pick(Dynamics, settings), _pick(Schedule, settings)
            done, isa, precision = int(checkpoint["step"]), settings["isa"], settings["precision"]
        if schedule.steps < done:
            raise InputError(f"the run already has {done} steps; `steps` is the new total", store)
        if isa not in available_isas():
            cause = f"this machine lacks {isa}, so the run will differ in its last bits"
            warnings.warn(cause, InputWarning, stacklevel=2)
            isa = None
        platform = Platform.choose(setup.system.n_atoms, precision, threads, isa)
        with _damaged(store):
            simulation = Simulation(setup.system, setup.model, dynamics, platform, checkpoint)
        writer.commit(attributes={"settings": _as_attribute(dynamics, schedule, platform)})
        recorder = Recorder(simulation, writer, schedule)
        return _finish(Path(store), simulation, recorder, schedule, stop, progress)


def _finish(
    path: Path,
    simulation: Simulation,
    recorder: Recorder,
    schedule: Schedule,
    stop: list[signal.Signals],
    progress: bool,
) -> Run:
    first, started = simulation.step, time.perf_counter()
    with dynamics_progress(progress, first, schedule.steps, simulation.settings.dt) as report:
        recorder.advance(stop, report)
    seconds = time.perf_counter() - started
    if stop:
        message = f"stopped and saved at step {simulation.step}; `colmol resume {path}` goes on"
        raise Stopped(message) if stop[0] == signal.SIGINT else Terminated(message)
    platform = simulation.platform
    return Run(
        path, simulation.step - first, seconds, platform.threads, platform.precision, platform.isa
    )


def _dynamics(given: Mapping[str, Any], setup: Setup) -> Dynamics:
    """Fill in the input's settings one by one, so that a refusal can name the one to override."""
    dynamics = _pick(Dynamics, given)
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


def _warn_of_idle_options(dynamics: Dynamics, schedule: Schedule, given: Mapping[str, Any]) -> None:
    idle = ["tau_temperature" if dynamics.has_friction else "friction"]
    if dynamics.ensemble == "nve":
        idle += ["thermostat", "tau_temperature"]
    if dynamics.ensemble != "npt":
        idle += ["pressure", "barostat", "tau_pressure", "compressibility", "pressure_coupling"]
    causes = [f"`{name}` has no effect in this ensemble and bath" for name in idle if name in given]
    if schedule.discard and schedule.discard >= schedule.steps:
        causes.append("`discard` leaves no step for the averages")
    for cause in causes:
        warnings.warn(cause, InputWarning, stacklevel=3)


def _pick(kind: type[_Settings], values: Mapping[str, Any]) -> _Settings:
    names = (item.name for item in dataclasses.fields(kind))
    return kind(**{name: values[name] for name in names if name in values})


def _as_attribute(dynamics: Dynamics, schedule: Schedule, platform: Platform) -> dict[str, Any]:
    values = vars(dynamics) | vars(schedule) | vars(platform)
    return {name: x.item() if hasattr(x, "item") else x for name, x in values.items()}


@contextmanager
def _damaged(store: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as cause:
        raise InputError(f"the checkpoint is damaged: {cause}", store) from cause
