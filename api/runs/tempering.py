"""Parallel tempering: Monte Carlo at several temperatures that exchange their configurations."""

import dataclasses
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from colmol.analysis.time_series.run_averages import averages_of
from colmol.engine.base.checkpoints import Checkpoint, restore_states, states_of
from colmol.engine.base.limits import MOST_REPLICAS, require_at_most
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.base.table import same
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.errors import InputError, nearest_match
from colmol.engine.monte_carlo.simulation import Sampling
from colmol.engine.monte_carlo.tempering import ReplicaExchange
from colmol.engine.simulation_setup import Setup
from colmol.files import Source, as_setup
from colmol.io import store as stores
from colmol.io.files.locations import AnyPath, Location, locate
from colmol.io.store.root import reading
from colmol.progress import run_progress
from colmol.runs.arithmetic import arithmetic, warn_of_other_arithmetic
from colmol.runs.mc_run import MonteCarloRun
from colmol.runs.observing import with_groups
from colmol.runs.options import RunOptions
from colmol.runs.recording import Pacing, Recorder
from colmol.runs.results import Run
from colmol.runs.signals import deferred_signals, interruption

_OPTIONS = (
    *("steps", "seed", "moves", "ensemble", "pressure", "ph", "widom", "coupling"),
    *("macrostep", "save_every", "report_every", "discard"),
)


@dataclass(frozen=True, eq=False)
class Tempering:
    """A finished run of parallel tempering, as `temper` returns it.

    Attributes
    ----------
    temperatures : tuple of float
        The temperatures in K, in rising order.
    runs : tuple of Run
        The run at each of them.
    exchange_rates : tuple of float or None
        The share of the exchanges that were accepted between each temperature and the next
        (dimensionless); None if there was no attempt.
    """

    temperatures: tuple[float, ...]
    runs: tuple[Run, ...]
    exchange_rates: tuple[float | None, ...]

    def report(self) -> str:
        """Summarise the runs as text.

        Returns
        -------
        str
            The mean potential energy and the rate of exchange at each temperature.
        """
        lines = [f"{'K':>10} {'potential energy':>26} {'exchanged with next':>20}"]
        rates = (*self.exchange_rates, None)
        for temperature, run, rate in zip(self.temperatures, self.runs, rates, strict=True):
            energy = run.averages.get("potential_energy")
            mean = "" if energy is None else f"{energy['mean']:.4f} {energy['unit']}"
            share = "" if rate is None else f"{rate:.1%}"
            lines.append(f"{temperature:10g} {mean:>26} {share:>20}".rstrip())
        return "".join(f"{line}\n" for line in lines)


class _Replica(MonteCarloRun):
    """The stores are committed one after another, and a kill may come between. So the first one,
    which is committed last, keeps the checkpoints of all."""

    exchange: ReplicaExchange
    followers: Sequence["_Replica"] = ()

    @property
    def sampling(self) -> Sampling:
        return self._sampling

    def checkpoint(self) -> Checkpoint:
        state = dict(super().checkpoint())
        for number, other in enumerate(self.followers, 1):
            state |= {f"replica{number}.{name}": x for name, x in other.checkpoint().items()}
        return state | states_of([self.exchange], "ladder")

    def attributes(self) -> dict[str, Any]:
        own = {
            "tempering": self.exchange.description(),
            "arithmetic": arithmetic(self.platform.isa),
        }
        return super().attributes() | own


def temper(
    source: Source,
    folder: AnyPath,
    *,
    temperatures: Sequence[float],
    exchange_every: int = 10,
    overwrite: bool = False,
    progress: bool = False,
    **options: Any,
) -> Tempering:
    """Run parallel tempering: Monte Carlo at several temperatures, with replica exchange.

    The even and the odd pairs of neighbours take turns to try a swap of their configurations, which
    is accepted with the probability min[1, exp((β − β′)(H − H′))] [1]_. H is the potential energy,
    plus pV at constant pressure and minus μN in an open system.

    Called again, this goes on to the same bits as an unbroken run; more `steps` lengthen it.

    Parameters
    ----------
    source : Setup or path
        The system and its model, or a file that `load` reads.
    folder : path
        It gets an ordinary store for each temperature, `replica-00.zarr` and so on.
    temperatures : sequence of float
        Two or more, in K and in rising order.
    exchange_every : int, default 10
        Passes between attempts to swap.
    overwrite : bool, default False
        Start anew, even if the folder holds a run.
    progress : bool, default False
        Show progress on standard error.
    **options
        These options of `run`: `steps`, `seed`, `moves`, `ensemble`, `pressure`, `ph`, `widom`,
        `coupling`, `macrostep`, `save_every`, `report_every` and `discard`.

    Returns
    -------
    Tempering
        The runs and the rates of exchange.

    References
    ----------
    .. [1] Hukushima and Nemoto, J. Phys. Soc. Jpn. 65, 1604 (1996).
    """
    ladder = _checked_temperatures(temperatures)
    require_count("exchange_every", exchange_every, 1)
    options = {name: value for name, value in options.items() if value is not None}
    for name in sorted(options.keys() - _OPTIONS):
        known = ", ".join(_OPTIONS) + nearest_match(name, _OPTIONS)
        raise InputError(f"`{name}` is no option of parallel tempering, which takes {known}")
    asked, setup = RunOptions.of(**options), as_setup(source)
    if setup.dynamics_refusals:
        raise InputError(setup.dynamics_refusals[0])
    paths = [locate(folder) / f"replica-{number:02d}.zarr" for number in range(len(ladder))]
    goes_on = stores.is_store(paths[0]) and not overwrite
    with deferred_signals() as stop, ExitStack() as stack:
        if goes_on:
            writers = [stack.enter_context(stores.StoreWriter.reopen(path)) for path in paths[:1]]
            with reading(paths[0], "its settings and checkpoint"):
                replicas = _resumed(setup, paths, ladder, exchange_every, asked)
            writers += [stack.enter_context(stores.StoreWriter.reopen(path)) for path in paths[1:]]
        else:
            replicas = _begun(setup, ladder, exchange_every, asked)
            writers = [
                stack.enter_context(_new_store(path, each, overwrite))
                for path, each in zip(paths, replicas, strict=True)
            ]
        observer = with_groups(setup, None)
        recorders = [Recorder(*pair, observer) for pair in zip(replicas, writers, strict=True)]
        for recorder in reversed(recorders):
            recorder.conclude({"averages": None, "trends": None}) if goes_on else recorder.start()
        lead, started = replicas[0], time.perf_counter()
        first_step = lead.step
        with run_progress(progress, first_step, lead.schedule.steps, None) as report:
            _advance(lead, recorders, stop, report)
        taken = lead.step - first_step, time.perf_counter() - started
        if stop:
            message = f"stopped and saved at step {lead.step}; the same call goes on"
            raise interruption(stop[0], message)
        for path, recorder, each in zip(paths, recorders, replicas, strict=True):
            averages = averages_of(stores.read_samples(path), each.attributes()["settings"])
            recorder.conclude({"averages": averages, "trends": {}})
    runs = (Run(path, *taken, 1, lead.platform.precision, lead.platform.isa) for path in paths)
    return Tempering(tuple(ladder), tuple(runs), tuple(lead.exchange.rates()))


def _advance(
    lead: _Replica,
    recorders: Sequence[Recorder],
    stop: list[signal.Signals],
    report: Callable[[int], None],
) -> None:
    pacing, every = (
        Pacing(lead.schedule.steps, (*lead.pauses, lead.exchange.every)),
        lead.exchange.every,
    )

    def commit() -> None:
        for recorder in reversed(recorders):
            recorder.commit()

    while lead.step < lead.schedule.steps and not stop:
        with pacing.stretch_from(lead.step) as end:
            for recorder in recorders:
                recorder.advance_to(end)
        if end % every == 0:
            lead.exchange.attempt()
        if end < lead.schedule.steps and pacing.commit_is_due(recorders):
            pacing.timed_commit(commit)
        report(end)
    commit()


def _checked_temperatures(temperatures: Sequence[float]) -> list[float]:
    values = list(temperatures) if hasattr(temperatures, "__iter__") else []
    require_at_most("replicas", len(values), MOST_REPLICAS)
    for value in values:
        require_number("a temperature", value, above=0)
    if len(values) < 2 or (np.diff(values) <= 0).any():
        raise InputError(f"temperatures={temperatures!r} must be two or more, in rising order")
    return [float(value) for value in values]


def _begun(
    setup: Setup, temperatures: Sequence[float], every: int, options: RunOptions
) -> list[_Replica]:
    options = options.completed_by(setup.settings)
    require_count("seed", options.seed, 0)
    require_room_for_atoms(len(temperatures) * setup.system.n_atoms)
    # A seed has to survive JSON.
    seeds = np.random.SeedSequence(options.seed).generate_state(len(temperatures), np.uint64) >> 11
    replicas = [
        _Replica.begin(setup, dataclasses.replace(options, temperature=temperature, seed=seed))
        for temperature, seed in zip(temperatures, seeds.tolist(), strict=True)
    ]
    return _joined(replicas, every, int(options.seed))


def _resumed(
    setup: Setup,
    paths: Sequence[Location],
    temperatures: Sequence[float],
    every: int,
    options: RunOptions,
) -> list[_Replica]:
    attributes, checkpoint = stores.read_attributes(paths[0]), stores.read_checkpoint(paths[0])
    if not isinstance(ladder := attributes.get("tempering"), dict):
        raise InputError("this store was not written by parallel tempering", paths[0])
    settings = attributes["settings"] | ladder
    given = {name: getattr(options, name) for name in options.given}
    asked = {**setup.settings, **given, "temperatures": temperatures, "exchange_every": every}
    steps = given.get("steps", settings["steps"])
    stored = stores.read_setup(paths[0], with_absent=True)
    fresh = _Replica.begin(setup, options.completed_by(settings))
    compared = (asked.keys() & settings.keys()) - {"steps", "temperature", "method"}
    changed = [f"`{name}`" for name in sorted(compared) if asked[name] != settings[name]]
    changed += ["the model"] * (not same(fresh.setup.model, stored.model))
    changed += ["the moves"] * (not same(fresh.setup.monte_carlo, stored.monte_carlo))
    if changed:
        cause = f"this call changes {changed[0]} of the run; give another folder, or overwrite=True"
        raise InputError(cause, paths[0].parent)
    if steps < int(checkpoint["step"]):
        cause = f"the run already has {checkpoint['step']} steps; `steps` is the new total"
        raise InputError(cause, paths[0].parent)
    warn_of_other_arithmetic(attributes, fresh.platform.isa)
    replicas = []
    for number, path in enumerate(paths):
        prefix = f"replica{number}." * bool(number)
        own = {
            name.removeprefix(prefix): x
            for name, x in checkpoint.items()
            if name.startswith(prefix)
        }
        kept = stores.read_attributes(path)["settings"] | {"steps": steps}
        replicas.append(_Replica.resume(stored, kept, fresh.platform, own))
    joined = _joined(replicas, every, ladder["seed"])
    restore_states([joined[0].exchange], "ladder", checkpoint)
    return joined


def _joined(replicas: list[_Replica], every: int, seed: int) -> list[_Replica]:
    chains, setup = [each.sampling for each in replicas], replicas[0].setup
    exchange = ReplicaExchange(chains, setup.system, setup.model, every, seed)
    for each in replicas:
        each.exchange = exchange
    replicas[0].followers = replicas[1:]
    return replicas


def _new_store(path: Location, replica: _Replica, overwrite: bool) -> stores.StoreWriter:
    setup = replica.setup
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as cause:
        raise InputError(f"this cannot be made a folder: {cause.strerror}", path.parent) from None
    # A start that was killed leaves stores without the first, and without any pass.
    unused = stores.is_store(path) and "tempering" in stores.read_attributes(path)
    unused = unused and not stores.read_checkpoint(path)["step"]
    return stores.StoreWriter.create(
        path,
        setup.system.topology,
        cell_shape=setup.system.cell.shape,
        model=setup.model,
        monte_carlo=setup.monte_carlo,
        attributes={"command": sys.argv, **replica.attributes(), "inputs": dict(setup.inputs)},
        overwrite=overwrite or unused,
    )
