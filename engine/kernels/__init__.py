"""Compiled kernels. Their callers check the arguments."""

import importlib
import os


def _start_openmp() -> None:
    # GNU OpenMP spins for milliseconds at each barrier, which ruins runs that share their cores.
    # It reads the setting once, as it is loaded, so child processes need not inherit ours.
    ours = not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "3000"
    machine = importlib.import_module(f"{__name__}.common.machine")
    if ours:
        del os.environ["GOMP_SPINCOUNT"]
    # A forked child would wait for ever for threads that it does not have.
    os.register_at_fork(before=machine.release_threads)


_start_openmp()
