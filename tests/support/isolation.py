"""Calls in a forked child, so that a crash, a hang or a huge allocation is only an outcome."""

import json
import os
import random
import re
import resource
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import dask

from colmol import InputError, SimulationError

_MORE_MEMORY = 3 << 30
_WAITING_SECONDS = 300


def outcomes(calls, cpu_seconds=20):
    """Yield the label of each call with "ok", "refused: ..." or what went wrong."""
    waiting = list(calls.items())
    while waiting:
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                _serve(waiting, writing, cpu_seconds)
            finally:
                os._exit(0)
        os.close(writing)
        with os.fdopen(reading) as lines:
            for line in lines:
                yield waiting.pop(0)[0], json.loads(line)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if waiting:
            hung = -status in (signal.SIGPROF, signal.SIGALRM)
            yield waiting.pop(0)[0], "hang" if hung else f"crash with the status {status}"


def some_of(calls, count):
    if os.environ.get("COLMOL_MISTAKES") == "all":
        return calls
    return {name: calls[name] for name in random.Random(1).sample(sorted(calls), count)}


def assert_survived(calls):
    """Return the outcomes, each of which must be a success or a refusal."""
    found = dict(outcomes(calls))
    assert {n: x for n, x in found.items() if not x.startswith(("ok", "refused"))} == {}
    return found


def _serve(calls, pipe, cpu_seconds):
    warnings.simplefilter("ignore")
    dask.config.set(scheduler="synchronous")  # the parent's pool has no threads here
    with suppress(OSError):
        used = re.search(r"VmSize:\s*(\d+)", Path("/proc/self/status").read_text())[1]
        resource.setrlimit(resource.RLIMIT_AS, (1024 * int(used) + _MORE_MEMORY,) * 2)
    # A failed bounds check in a kernel cannot be raised.
    sys.unraisablehook = lambda _: os.abort()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    for _, call in calls:
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
        signal.alarm(_WAITING_SECONDS)
        os.write(pipe, json.dumps(_outcome(call)).encode() + b"\n")


def _outcome(call):
    try:
        call()
    except (InputError, SimulationError) as error:
        return f"refused: {error}"
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [x for x in frames if not re.search(r"-packages/(?!colmol)|^<", x.filename)][-1]
        return f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}: {error}"
    return "ok"
