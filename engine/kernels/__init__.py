"""Compiled kernels. Their callers check the arguments."""

import importlib
import os

from colmol.engine.base.affinity import BINDING, unbind


def _start_openmp() -> None:
    # GNU OpenMP reads its settings once, as it is loaded, so the environment can be put back.
    # It spins for milliseconds at each barrier, which ruins runs that share their cores.
    ours = not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "3000"
    # Told to bind, it would put each thread that ever calls a kernel on the same core.
    hidden = {name: os.environ.pop(name) for name in BINDING if name in os.environ}
    try:
        machine = importlib.import_module(f"{__name__}.common.machine")
    finally:
        os.environ.update(hidden)
        if ours:
            del os.environ["GOMP_SPINCOUNT"]
    unbind()
    # A forked child would wait for ever for threads that it does not have.
    os.register_at_fork(before=machine.release_threads)


_start_openmp()
