"""OpenMP's binding confines neither threads nor workers to one core."""

import os
import subprocess
import sys

import pytest

from colmol.engine.base.affinity import BINDING, allowed_cpus

SCRIPT = """
import ctypes, os, sys
job = os.sched_getaffinity(0)
if sys.argv[1] == "first":
    ctypes.CDLL("libgomp.so.1")
    assert os.sched_getaffinity(0) < job
from colmol.engine.kernels.hardware import available_cores
from colmol.engine.base.cgroups import cpu_quota
from colmol.io.parallel.processes import run_tasks
from colmol.io.parallel.scheduling import Workers

assert available_cores() >= min(len(job), cpu_quota())
assert Workers(threads=2).compute("", {"x": (os.sched_getaffinity, 0)}, ["x"], {}) == [job]
found, where = {}, b"__import__('os').sched_getaffinity(0)"
options = dict(processes=1, threads=1, scheduler=None, use_client=False)
run_tasks(eval, where, [{}], found.__setitem__, **options)
assert found == {0: job}
"""


@pytest.mark.skipif(sys.platform != "linux" or len(allowed_cpus()) < 2, reason="needs two CPUs")
@pytest.mark.parametrize(
    ("name", "value", "other_library"),
    [("OMP_PROC_BIND", "close", "none"), ("OMP_PLACES", "threads", "first")],
)
def test_threads_and_workers_may_use_all_of_the_job(name, value, other_library):
    settings = {x: y for x, y in os.environ.items() if x not in (*BINDING, "OMP_NUM_THREADS")}
    command = [sys.executable, "-c", SCRIPT, other_library]
    subprocess.run(command, env=settings | {name: value}, check=True)
