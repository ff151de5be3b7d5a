"""Dynamics or Monte Carlo into a store."""

import signal
import sys
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.limits import MOST_STEPS
from colmol.engine.base.table import same
from colmol.engine.base.validation import require_count
from colmol.engine.dynamics.stages import Stage
from colmol.engine.errors import InputError, InputWarning, require_choice
from colmol.engine.kernels.hardware import PRECISIONS, Platform, available_isas
from colmol.engine.monte_carlo.moves import Move
from colmol.engine.monte_carlo.plan import Coupling, Umbrella, Widom
from colmol.engine.requests import Sampled
from colmol.engine.simulation_setup import Setup
from colmol.files import Source, as_setup, blaming, load
from colmol.io import store as stores
from colmol.io.files.locations import Location, locate
from colmol.io.store.root import checking, reading
from colmol.progress import run_progress
from colmol.runs.arithmetic import arithmetic, warn_of_other_arithmetic
from colmol.runs.md_run import DynamicsRun
from colmol.runs.method import Method
from colmol.runs.observing import Observer, with_groups
from colmol.runs.option_help import with_options
from colmol.runs.options import OPTIONS, RunOptions
from colmol.runs.recording import Recorder
from colmol.runs.results import Run as Run
from colmol.runs.results import results_of
from colmol.runs.signals import deferred_signals, interruption

if TYPE_CHECKING:
    from colmol.runs.analyses import RunAnalyses
    from colmol.runs.mc_run import MonteCarloRun

# All that an input in MOLSIM's mixed mode takes.
_OF_DIMERS = {"seed", "overwrite", "progress", "precision", "threads", "discard", "steps"}
# An input that continues a run may not change these. Its caller may change only the free ones.
_CONTINUED = (
    "temperature",
    "pressure",
    "ph",
    "dt",
    "integrator",
    "ensemble",
    "tau_temperature",
    "tau_pressure",
)
_FREE_TO_CHANGE = {"steps", "threads", "precision"}


@with_options
def run(
    source: Source,
    store: str | PathLike[str],
    *,
    steps: int | None = None,
    method: str | None = None,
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
    collision: float | None = None,
    volume_move: float | None = None,
    volume_every: int | None = None,
    volume_scale: str | None = None,
    fast: bool = False,
    inner_steps: int | None = None,
    inner_dt: float | None = None,
    middle_dt: float | None = None,
    short_cutoff: float | None = None,
    short_vdw_cutoff: float | None = None,
    beeman_mixing: int | None = None,
    constraints: str | Sequence[str] | None = None,
    hydrogen_mass: float | None = None,
    bodies: str | Iterable[ArrayLike] | None = None,
    diffusion: ArrayLike | Mapping[str, float] | None = None,
    rotational_diffusion: ArrayLike | Mapping[str, float] | None = None,
    stages: Sequence[Stage] | None = None,
    temperature_limit: float | None = None,
    energy_jump: float | None = None,
    energy_jump_share: float | None = None,
    remove_inertia_every: int | None = None,
    moves: Sequence[Move] | None = None,
    ph: float | None = None,
    macrostep: int | None = None,
    umbrella: Umbrella | None = None,
    widom: Widom | Sequence[Widom] | None = None,
    coupling: Coupling | None = None,
    seed: int | None = None,
    save_every: int | None = None,
    report_every: int | None = None,
    discard: int | None = None,
    save_velocity: bool | None = None,
    save_force: bool | None = None,
    save_induced: bool | None = None,
    precision: str = "mixed",
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
    observer: Observer | None = None,
    analyses: Mapping[str, Sampled] | None = None,
) -> Run:
    """Run molecular dynamics, Brownian dynamics or Monte Carlo, and write a zarr store.

    An option that is left at None comes from the input's own settings, or else has the default
    that is given below. An option of another method is refused, and one without effect gives a
    warning.

    Parameters
    ----------
    source : Setup or path
        The system and its model, or a file that `load` reads.
    store : path
        The .zarr store to write, as a path or a URL.
    {options}

    Returns
    -------
    Run
        The finished run, with its trajectory, samples and averages.

    Raises
    ------
    InputError
        If the input or an option is wrong, or the store exists.
    SimulationError
        If the run blows up. The good frames are kept.
    KeyboardInterrupt, SystemExit
        After Ctrl-C or SIGTERM, once the state is saved for `resume`.

    Notes
    -----
    A step of Brownian dynamics is Δr = D F Δt/kT + √(2DΔt) ξ with a standard normal ξ, without
    hydrodynamic interactions [1]_. Monte Carlo accepts moves by the Metropolis rule [2]_.

    References
    ----------
    .. [1] Ermak and McCammon, J. Chem. Phys. 69, 1352 (1978).
    .. [2] Metropolis et al., J. Chem. Phys. 21, 1087 (1953).
    """
    options = RunOptions.of(**{name: x for name, x in locals().items() if name in OPTIONS})
    setup = setup_for_run(source, store, overwrite)
    observer = with_groups(setup, observer)
    options = options.completed_by(setup.settings)
    if setup.settings.get("continues") and stores.is_store(store) and not overwrite:
        return _continued(setup, store, options, observer)
    stores.check_output(store, overwrite)
    if setup.dimer_tasks:
        return _run_dimer_tasks(setup, locate(store), options)
    requests = {**setup.analyses, **(analyses or {})}
    if "analysed" in setup.settings:
        return _replayed(requests, str(setup.settings["analysed"]), locate(store), options)
    if setup.dynamics_refusals:
        raise InputError(setup.dynamics_refusals[0])
    options = options.with_method(setup)
    running = _runner(options.method).begin(setup, options)
    if 0 < running.schedule.discard >= running.schedule.steps:
        warnings.warn("`discard` leaves no step for the averages", InputWarning, stacklevel=2)
    with blaming(setup):
        following = _following(requests, running, analyses or {})
    asked = {"analyses": following.as_attribute()} if following else {}
    with (
        deferred_signals() as stop,
        stores.StoreWriter.create(
            store,
            running.setup.system.topology,
            cell_shape=running.setup.system.cell.shape,
            model=running.setup.model,
            monte_carlo=running.setup.monte_carlo,
            attributes={
                "command": sys.argv,
                **running.attributes(),
                "inputs": dict(setup.inputs),
                "arithmetic": arithmetic(running.platform.isa),
                **asked,
            },
            overwrite=overwrite,
        ) as writer,
    ):
        recorder = Recorder(running, writer, observer, following)
        recorder.start()
        return _finish(locate(store), running, recorder, stop, progress)


def setup_for_run(
    source: Source, store: str | PathLike[str], overwrite: bool, **options: Any
) -> Setup:
    """Refuse a taken output before the input is read, unless the input starts from that run."""
    if isinstance(source, Setup):
        return source
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(source, str | PathLike) and stores.is_store(store):
        from colmol.io.molsim import is_input, start_mode

        if is_input(source) and start_mode(source) in ("zero", "continue"):
            options.setdefault("configuration", store)
            return load(source, **options)
    stores.check_output(store, overwrite)
    return load(source, **options) if options else as_setup(source)


def resume(
    store: str | PathLike[str],
    *,
    steps: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    observer: Observer | None = None,
) -> Run:
    """Go on with a run that was stopped, or make it longer.

    It ends on the same bits as an unbroken run, on any number of threads. If the processor or a
    library has changed in a way that can alter those, it warns.

    Parameters
    ----------
    store : path
        The store of the run.
    steps : int, optional
        The new total of steps; by default, as many as the run was meant to have.
    threads : int, optional
        The number of threads; by default, the cores that are of use.
    progress : bool, default False
        Show progress on standard error.
    observer : callable, optional
        As in `run`. It is needed if the run had one that returned values, and must return the same
        names.

    Returns
    -------
    Run
        The finished run. Its `steps` are those of this call.
    """
    if steps is not None:
        require_count("steps", steps, 0, MOST_STEPS)
    with deferred_signals() as stop, stores.StoreWriter.reopen(store) as writer:
        if "tempering" in (attributes := stores.read_attributes(store)):
            cause = "this is one replica of parallel tempering"
            raise InputError(f"{cause}; call `colmol.temper` again on its folder", store)
        stored = attributes.get("settings")
        if not isinstance(stored, dict) or "steps" not in stored:
            raise InputError("this store was not written by a run, so it cannot be resumed", store)
        setup = stores.read_setup(store, with_absent=True)
        checkpoint = stores.read_checkpoint(store)
        settings: dict[str, Any] = stored if steps is None else stored | {"steps": steps}
        with reading(store, "its settings and checkpoint"):
            with checking(store):
                require_count("its step", checkpoint["step"][()], 0, MOST_STEPS)
                require_count("steps", settings["steps"], 0, MOST_STEPS)
                isa, precision = settings["isa"], settings["precision"]
                require_choice("the precision", precision, PRECISIONS)
            if settings["steps"] < (done := int(checkpoint["step"])):
                cause = f"the run already has {done} steps; `steps` is the new total"
                raise InputError(cause, store)
        isa = isa if isa in available_isas() else None
        platform = Platform.choose(setup.system.n_atoms, precision, threads, isa)
        warn_of_other_arithmetic(attributes, platform.isa)
        with checking(store), reading(store, "its settings and checkpoint"):
            running = _runner(settings.get("method", "md")).resume(
                setup, settings, platform, checkpoint
            )
            requests = {label: Sampled(**x) for label, x in attributes.get("analyses", {}).items()}
            following = _following(requests, running, requests, checkpoint)
        anew = {"averages": None, "trends": None, "arithmetic": arithmetic(platform.isa)}
        with checking(store, lead=""):
            writer.commit(attributes=running.attributes() | anew, analyses={})
            recorder = Recorder(running, writer, observer, following)
            return _finish(locate(store), running, recorder, stop, progress)


def _following(
    requests: Mapping[str, Sampled],
    method: Method,
    strict: Mapping[str, Sampled],
    checkpoint: Checkpoint | None = None,
) -> "RunAnalyses | None":
    if not requests:
        return None
    from colmol.runs.analyses import RunAnalyses  # this loads xarray and dask

    return RunAnalyses(requests, method, strict, checkpoint)


def _replayed(
    requests: Mapping[str, Sampled], earlier: str, path: Location, options: RunOptions
) -> Run:
    from colmol.runs.analyses import replay

    platform, started = Platform.choose(0, "double", options.threads), time.perf_counter()
    replay(requests, earlier, path, options)
    return Run(path, 0, time.perf_counter() - started, platform.threads, "double", platform.isa)


def _run_dimer_tasks(setup: Setup, path: Location, options: RunOptions) -> Run:
    from colmol.calculations.dimer_runs import run_tasks

    for name in sorted(x for x in options.given - _OF_DIMERS if getattr(options, x) is not False):
        raise InputError(f"`{name}` belongs to a simulation, and this input is in the mixed mode")
    if "steps" in options.given:
        warnings.warn("`steps` has no effect in the mixed mode", InputWarning, stacklevel=3)
    platform = Platform.choose(0, options.precision, options.threads)
    started = time.perf_counter()
    run_tasks(setup, path, {**setup.settings, "seed": options.seed}, options.overwrite)
    return Run(path, 0, time.perf_counter() - started, 1, "double", platform.isa)


def _finish(
    path: Location, method: Method, recorder: Recorder, stop: list[signal.Signals], progress: bool
) -> Run:
    first, started = method.step, time.perf_counter()
    with run_progress(progress, first, method.schedule.steps, method.time_step) as report:
        recorder.advance(stop, report)
    seconds = time.perf_counter() - started
    if stop:
        message = f"stopped and saved at step {method.step}; `colmol resume {path}` goes on"
        raise interruption(stop[0], message)
    recorder.conclude(results_of(path), path)
    platform = method.platform
    return Run(
        path, method.step - first, seconds, platform.threads, platform.precision, platform.isa
    )


def _runner(method: str) -> "type[DynamicsRun | MonteCarloRun]":
    if method != "mc":
        return DynamicsRun
    from colmol.runs.mc_run import MonteCarloRun

    return MonteCarloRun


def _continued(
    setup: Setup, store: str | PathLike[str], options: RunOptions, observer: Observer | None
) -> Run:
    """An input that asks to continue makes its run longer, if that is still the same run."""
    stored, settings = stores.read_setup(store), stores.read_attributes(store).get("settings", {})
    compared = (options.stated - options.given) & {*_CONTINUED}
    compared |= (options.given - _FREE_TO_CHANGE - {"method", "stages"}) & settings.keys()
    changed = [x for x in OPTIONS if x in compared and getattr(options, x) != settings.get(x)]
    method = options.method if "method" in options.given else setup.settings.get("method", "md")
    if method != settings.get("method", "md"):
        changed.insert(0, "the method")
    if not same(stored.model, setup.model):
        changed.append("the model")
    if changed:
        raise InputError(f"the input asks to continue this run, but it changes {changed[0]}", store)
    return resume(
        store,
        steps=options.steps,
        threads=options.threads,
        progress=options.progress,
        observer=observer,
    )
