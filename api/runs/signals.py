"""Ctrl-C and SIGTERM, which stop a run between two steps."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(KeyboardInterrupt):
    """Ctrl-C ended a run, after its state was saved."""


class Terminated(SystemExit):
    """SIGTERM ended a run, after its state was saved."""

    def __init__(self, message: str) -> None:
        super().__init__(128 + signal.SIGTERM)
        self.message = message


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


def interruption(caught: signal.Signals, message: str) -> Stopped | Terminated:
    """Return the exception to raise for a signal, once the state is saved."""
    return Stopped(message) if caught == signal.SIGINT else Terminated(message)
