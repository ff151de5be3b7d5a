"""Undoing OpenMP's binding, which would confine every thread and worker to the same core.

Where one of `BINDING` is set, GNU OpenMP ties the thread that loads it to the first place, and all
that this thread starts inherits that. Several libraries bring a copy of their own.
"""

import ctypes
import os
import re
from contextlib import suppress
from pathlib import Path

BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")


def allowed_cpus() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


_AT_START = allowed_cpus()


def unbind() -> None:
    """Give the calling thread the job's processors back, if OpenMP may have taken them."""
    if hasattr(os, "sched_setaffinity") and any(name in os.environ for name in BINDING):
        with suppress(OSError):
            now, places = allowed_cpus(), _places()
            # Any other mask is the user's own choice.
            if now in places:
                os.sched_setaffinity(0, _AT_START.union(*places))


def _places() -> list[set[int]]:
    """A copy that was loaded before us is the only record of what the job was given."""
    places = []
    loaded = Path("/proc/self/maps").read_text(errors="surrogateescape")
    for path in set(re.findall(r" (/.*/libgomp[^/\n]*)$", loaded, re.M)):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(path, os.RTLD_NOLOAD)
            for place in range(library.omp_get_num_places()):
                cpus = (ctypes.c_int * library.omp_get_place_num_procs(place))()
                library.omp_get_place_proc_ids(place, cpus)
                places.append(set(cpus))
    return places
