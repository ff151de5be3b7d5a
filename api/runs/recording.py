"""Drive a simulation into a store: when to sample, save and commit, and how to stop."""

import dataclasses
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from numpy.typing import ArrayLike, NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.validation import require_count
from colmol.engine.errors import SimulationError
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import Location
from colmol.io.store import StoreWriter
from colmol.runs.observing import Observations
from colmol.runs.observing import Observer as Observer

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from colmol.runs.analyses import RunAnalyses

Series = Mapping[str, NDArray[Any]]
Settings = TypeVar("Settings", bound="DataclassInstance")

ON_REQUEST = ("velocity", "force", "induced_dipole")
_SECONDS_IN_KERNEL = 0.1  # at a time, so that signals and the progress bar are served
# A commit is due after this long, or after so many times the cost of the last one.
_SECONDS_BETWEEN_COMMITS = 2.0
_COMMIT_COSTS_BETWEEN_COMMITS = 50
_MOST_PENDING_BYTES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Output follows the absolute step, so splitting a run changes nothing. Step 0 is output."""

    steps: int
    save_every: int
    report_every: int
    discard: int = 0
    save_velocity: bool = False
    save_force: bool = False
    save_induced: bool = False

    def __post_init__(self) -> None:
        for name, lowest in (("steps", 0), ("save_every", 1), ("report_every", 1), ("discard", 0)):
            require_count(name, getattr(self, name), lowest)


class Method(Protocol):
    """Dynamics or Monte Carlo, as a run sees it."""

    schedule: Schedule
    platform: Platform
    setup: Setup  # as it is stored

    @property
    def step(self) -> int: ...

    @property
    def time_step(self) -> float | None: ...

    @property
    def pauses(self) -> tuple[int, ...]:
        """`advance` must end at the multiples of these."""

    def measure(self) -> None:
        """Take a sample of the starting state."""

    def advance(self, n_steps: int) -> None: ...

    def samples(self, *, all_of_them: bool) -> Series | None:
        """Hand over the samples that were taken, or wait until that is worth while."""

    def frame(self, also: Collection[str] = ()) -> dict[str, ArrayLike]:
        """With those of the variables `ON_REQUEST` that it has, if they are saved or named."""

    def checkpoint(self) -> Checkpoint: ...

    def attributes(self) -> dict[str, Any]:
        """What the store's root says of the run as it is now."""


class Pacing:
    """Cuts a run into stretches that end at the multiples of `pauses`, and spaces its commits."""

    def __init__(self, last_step: int, pauses: Sequence[int]) -> None:
        self._last_step, self._pauses, self._batch = last_step, pauses, 1
        self._commit_due = time.perf_counter() + _SECONDS_BETWEEN_COMMITS

    @contextmanager
    def stretch_from(self, step: int) -> Iterator[int]:
        """Give the step to run to, and learn from the time that it takes."""
        ends = (step - step % n + n for n in self._pauses)
        end, started = min(self._last_step, step + self._batch, *ends), time.perf_counter()
        yield end
        seconds = time.perf_counter() - started
        self._batch = max(1, int((end - step) * _SECONDS_IN_KERNEL / seconds))

    def commit_is_due(self, recorders: Sequence["Recorder"]) -> bool:
        crowded = sum(recorder.pending_bytes for recorder in recorders) > _MOST_PENDING_BYTES
        return crowded or time.perf_counter() > self._commit_due

    def timed_commit(self, commit: Callable[[], None]) -> None:
        started = time.perf_counter()
        commit()
        now = time.perf_counter()
        wait = max(_SECONDS_BETWEEN_COMMITS, _COMMIT_COSTS_BETWEEN_COMMITS * (now - started))
        self._commit_due = now + wait


class Recorder:
    def __init__(
        self,
        method: Method,
        writer: StoreWriter,
        observer: Observer | None,
        analyses: "RunAnalyses | None" = None,
    ) -> None:
        self._analyses = analyses
        self._method, self._writer, schedule = method, writer, method.schedule
        self._observations = Observations(
            observer,
            method.setup.system,
            stored=(*writer.frame_names, *writer.sample_names),
            sampled=schedule.save_every % schedule.report_every == 0,
        )

    @property
    def pending_bytes(self) -> int:
        return self._writer.pending_bytes

    def start(self) -> None:
        """Record step 0, so that the store never exists without a frame and a checkpoint."""
        self._save_frame()
        with self._keeping_output():
            self._method.measure()
        self.commit()

    def advance(self, stop: list[signal.Signals], report: Callable[[int], None]) -> None:
        """Run to the last step, or until `stop` holds a signal; then commit."""
        method, last = self._method, self._method.schedule.steps
        pacing = Pacing(last, (*method.pauses, *(self._analyses.pauses if self._analyses else ())))
        while method.step < last and not stop:
            with pacing.stretch_from(method.step) as end:
                self.advance_to(end)
            if end < last and pacing.commit_is_due([self]):
                pacing.timed_commit(self.commit)
            report(end)
        self.commit()

    def advance_to(self, end: int) -> None:
        """`end` must not lie beyond the method's next pause."""
        method = self._method
        with self._keeping_output():
            method.advance(end - method.step)
        # After a failure, the store can hold output from beyond its checkpoint.
        due = end % method.schedule.save_every == 0 and end > (self._writer.last_frame_step or 0)
        saved = self._save_frame() if due else None
        if self._analyses is not None:
            self._analyses.sample(saved)
        self._save_samples(all_of_them=False)

    def commit(self) -> None:
        self._save_samples(all_of_them=True)
        sums = self._analyses.state() if self._analyses else {}
        self._writer.commit({**self._method.checkpoint(), **sums}, self._method.attributes())

    def conclude(self, attributes: Mapping[str, Any], path: Location | None = None) -> None:
        """The analyses are made if the store's `path` is given."""
        results = self._analyses.results(path) if self._analyses and path else None
        self._writer.commit(attributes=attributes, analyses=results)

    @contextmanager
    def _keeping_output(self) -> Iterator[None]:
        try:
            yield
        except SimulationError:
            # The good frames are kept; the checkpoint stays the last sound one.
            self._save_samples(all_of_them=True)
            self._writer.commit()
            raise

    def _save_frame(self) -> Mapping[str, ArrayLike]:
        self._writer.add_frame(frame := self._observations.completed(self._method.frame()))
        return frame

    def _save_samples(self, *, all_of_them: bool) -> None:
        if (series := self._method.samples(all_of_them=all_of_them)) is not None:
            series = {**series, **self._observations.series(series["step"])}
            last = self._writer.last_sample_step
            new = series["step"] > (-1 if last is None else last)
            self._writer.add_samples({name: values[new] for name, values in series.items()})


def wrapped_frame(
    topology: Topology, position: Floats, cell: Cell, dtype: type
) -> dict[str, ArrayLike]:
    """Return positions with each molecule's centre in the cell, and what undoes that."""
    if not cell.periodic_axes.any():
        return {"position": position.astype(dtype), "cell": cell.vectors}
    image = cell.images(topology.molecule_centres(position))[topology.molecule]
    inside: NDArray[Any] = (position - cell.lattice_points(image)).astype(dtype)
    return {"position": inside, "cell": cell.vectors, "image": image}


def pick(kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    names = (item.name for item in dataclasses.fields(kind))
    return kind(**{name: values[name] for name in names if name in values})


def as_attribute(*settings: object) -> dict[str, Any]:
    values = {name: value for each in settings for name, value in vars(each).items()}
    return {name: x.item() if hasattr(x, "item") else x for name, x in values.items()}


@contextmanager
def deferred_signals() -> Iterator[list[signal.Signals]]:
    """Collect Ctrl-C and SIGTERM in a list, so that a run can stop between two steps."""
    caught: list[signal.Signals] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            previous[number] = signal.signal(number, lambda n, _: caught.append(signal.Signals(n)))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
