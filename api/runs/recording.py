"""Drive a simulation into a store: when to sample, save and commit, and how to stop."""

import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from colmol.engine.errors import SimulationError
from colmol.io.files.locations import Location
from colmol.io.store import StoreWriter
from colmol.runs.method import Method
from colmol.runs.observing import Observations, Observer

if TYPE_CHECKING:
    from colmol.runs.analyses import RunAnalyses

_SECONDS_IN_KERNEL = 0.1  # at a time, so that signals and the progress bar are served
# A commit is due after this long, or after so many times the cost of the last one.
_SECONDS_BETWEEN_COMMITS = 2.0
_COMMIT_COSTS_BETWEEN_COMMITS = 50
_MOST_PENDING_BYTES = 64 << 20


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
