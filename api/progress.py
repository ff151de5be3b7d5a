"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import datetime
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 30.0


@contextmanager
def run_progress(
    shown: bool, first_step: int, last_step: int, dt: float | None
) -> Iterator[Callable[[int], None]]:
    started = time.perf_counter()
    with _display(shown, last_step) as show:

        def report(step: int) -> None:
            rate = (step - first_step) / (time.perf_counter() - started)
            left = datetime.timedelta(seconds=round((last_step - step) / rate))
            speed = f"{rate:.3g} passes/s" if dt is None else f"{rate * dt * 86.4:.1f} ns/day"
            show(step, f"step {step}/{last_step}, {speed}, {left} left")

        yield report


@contextmanager
def minimization_progress(shown: bool) -> Iterator[Callable[[int, float, float], None]]:
    with _display(shown, None) as show:
        yield lambda iteration, energy, gradient: show(
            iteration, f"iteration {iteration}, {energy:.4f} kcal/mol, RMS gradient {gradient:.3g}"
        )


@contextmanager
def mode_progress(shown: bool, count: int) -> Iterator[Callable[[int, int], None]]:
    with _display(shown, count) as show:
        yield lambda iteration, found: show(found, f"iteration {iteration}, {found}/{count} modes")


@contextmanager
def _display(shown: bool, total: int | None) -> Iterator[Callable[[int, str], None]]:
    if shown and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
            task = bar.add_task("", total=total)
            yield lambda done, text: bar.update(task, completed=done, description=text)
        return
    printed = time.perf_counter()

    def log(done: int, text: str) -> None:
        nonlocal printed
        if shown and (done == total or time.perf_counter() - printed > _SECONDS_BETWEEN_LINES):
            print(text, file=sys.stderr, flush=True)
            printed = time.perf_counter()

    yield log
