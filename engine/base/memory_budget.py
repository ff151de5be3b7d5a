"""Refuse, before it is made, an array that the machine cannot hold."""

import os
import re
from contextlib import suppress
from pathlib import Path

from colmol.engine.base.cgroups import memory_left
from colmol.engine.base.limits import MOST_ATOMS, require_at_most
from colmol.engine.errors import InputError

_BYTES_FOR_AN_ATOM = 400  # the least that building a system with its model takes
_ALWAYS_FREE = 1e7  # bytes; asking the system takes longer than allocating these


def available_memory() -> float:
    """Return the bytes that are free, as far as the operating system tells."""
    limits = [memory_left()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        if free := re.search(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text()):
            limits.append(1024 * int(free[1]))
    with suppress(ImportError):
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(address_space)
    return min(limits)


def require_bytes(what: str, size: float, advice: str = "") -> None:
    if size > _ALWAYS_FREE and size > (free := available_memory()):
        raise InputError(
            f"{what} would need {size / 1e9:.3g} GB of memory, but {free / 1e9:.3g} GB are free"
            + (advice and f"; {advice}")
        )


def require_room_for_atoms(count: float) -> None:
    require_at_most("atoms", count, MOST_ATOMS)
    require_bytes(f"{count:,.0f} atoms", count * _BYTES_FOR_AN_ATOM)


def require_room(what: str, rows: int, columns: int, copies: int, advice: str) -> None:
    """`copies` counts the work space too, in matrices of doubles of this shape."""
    size = 8 * rows * columns
    if copies * size > (free := available_memory()):
        in_all = f", and {copies * size / 1e9:.3g} GB with its work space" * (copies > 1)
        raise InputError(
            f"{what} has {rows} × {columns} elements: it needs {size / 1e9:.3g} GB{in_all}, "
            f"but {free / 1e9:.3g} GB of memory are free; {advice}"
        )
