"""Drive a simulation into a store: when to sample, save and commit, and how to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.dynamics.settings import require_count
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.errors import SimulationError
from colmol.io.store import StoreWriter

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


class Recorder:
    def __init__(self, simulation: Simulation, writer: StoreWriter, schedule: Schedule) -> None:
        self._simulation, self._writer, self._schedule = simulation, writer, schedule
        self._commit_due = time.perf_counter() + _SECONDS_BETWEEN_COMMITS

    def start(self) -> None:
        """Record step 0, so that the store never exists without a frame and a checkpoint."""
        self._save_frame()
        try:
            self._simulation.measure()
            self._writer.add_sample(self._simulation.sample())
        except SimulationError:
            self._writer.commit()
            raise
        self._commit()

    def advance(self, stop: list[signal.Signals], report: Callable[[int], None]) -> None:
        """Run to the last step, or until `stop` holds a signal; then commit."""
        simulation, schedule = self._simulation, self._schedule
        batch = 1
        while simulation.step < schedule.steps and not stop:
            step, started = simulation.step, time.perf_counter()
            intervals = (schedule.save_every, schedule.report_every)
            end = min(schedule.steps, step + batch, *(step - step % n + n for n in intervals))
            try:
                simulation.advance(end - step, measure=end % schedule.report_every == 0)
            except SimulationError:
                # The good frames are kept; the checkpoint stays the last sound one.
                self._writer.commit()
                raise
            now = time.perf_counter()
            batch = max(1, int((end - step) * _SECONDS_IN_KERNEL / (now - started)))
            # After a failure, the store can hold output from beyond its checkpoint.
            if end % schedule.save_every == 0 and end > (self._writer.last_frame_step or 0):
                self._save_frame()
            if end % schedule.report_every == 0 and end > (self._writer.last_sample_step or 0):
                self._writer.add_sample(simulation.sample())
            crowded = self._writer.pending_bytes > _MOST_PENDING_BYTES
            if end < schedule.steps and (now > self._commit_due or crowded):
                self._commit()
            report(end)
        self._commit()

    def _commit(self) -> None:
        started = time.perf_counter()
        self._writer.commit(self._simulation.checkpoint())
        now = time.perf_counter()
        wait = max(_SECONDS_BETWEEN_COMMITS, _COMMIT_COSTS_BETWEEN_COMMITS * (now - started))
        self._commit_due = now + wait

    def _save_frame(self) -> None:
        simulation = self._simulation
        system, dtype = simulation.system, np.float32 if simulation.platform.single else np.float64
        image = system.molecule_images()
        frame: dict[str, ArrayLike] = {
            "step": np.int64(simulation.step),
            "time": np.float64(simulation.time),
            "position": (system.position - system.cell.lattice_points(image)).astype(dtype),
            "cell": system.cell.vectors,
        }
        if system.cell.periodic:
            frame["image"] = image
        if self._schedule.save_velocity:
            frame["velocity"] = np.asarray(system.velocity, dtype)
        if self._schedule.save_force:
            frame["force"] = simulation.force.astype(dtype)
        if self._schedule.save_induced:
            frame["induced_dipole"] = np.asarray(simulation.induced_dipole, dtype)
        self._writer.add_frame(frame)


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
