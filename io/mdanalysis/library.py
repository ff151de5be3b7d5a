"""What every use of MDAnalysis shares."""

import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.structures.beads import bead_topology
from colmol.io.structures.standard_cells import with_cells

KJ_PER_KCAL = 4.184
# The filters of warnings belong to the process, not to a thread.
_FILTERS = threading.RLock()


@contextmanager
def reading(path: AnyPath) -> Iterator[None]:
    """Turn whatever a reader raises into one message about the file."""
    try:
        yield
    except (InputError, Warning, MemoryError):
        raise
    except Exception as cause:
        text = " ".join(str(cause).split()) or "it ends too early"
        raise InputError(f"MDAnalysis cannot read it: {text}", path) from None


@contextmanager
def quietly() -> Iterator[None]:
    """MDAnalysis warns of its own future, and of defaults that are not used here."""
    with _FILTERS, warnings.catch_warnings(action="ignore"):
        yield


def require_finite(frames: Frames, path: AnyPath) -> Frames:
    if not np.isfinite(frames["position"]).all():
        raise InputError("a frame has coordinates that are not numbers", path)
    return frames


def labelled(
    path: AnyPath, atoms: Topology | None, by_frame: Mapping[str, Any], first: Frames
) -> xr.Dataset:
    """Without `atoms`, all are free beads named X. A clock that stands still is left out."""
    cells, position = by_frame["cell"], first["position"][0]
    filled = cells.any(axis=(1, 2))
    if not np.isfinite(cells).all() or (np.linalg.det(cells[filled]) == 0).any():
        raise InputError("a frame has a cell that encloses no volume", path)
    nameless = {}
    if atoms is None or atoms.n_atoms != len(position):
        nameless = {"assumed_masses": True}
        atoms = bead_topology(np.full(len(position), "X"), mass=np.ones(len(position)))
    clocks = (name for name in ("step", "time") if name in by_frame and len(cells) > 1)
    still = [name for name in clocks if not np.ptp(by_frame[name])]
    moving = {name: values for name, values in by_frame.items() if name not in still}
    return with_cells(atoms, moving, position).assign_attrs(nameless)


def exact_times(time: Any, ticks: Any) -> Any:
    """Undo the rounding to single precision, which would make even intervals uneven."""
    stored = np.asarray(time, np.float32)
    shortest = stored.astype(str).astype(float)
    if ticks[-1] == ticks[0]:
        return shortest
    rate = (shortest[-1] - shortest[0]) / (ticks[-1] - ticks[0])
    for digits in range(1, 9):
        even = shortest[0] + (ticks - ticks[0]) * float(f"{rate:.{digits}g}")
        if (np.abs(even - stored) <= np.spacing(np.abs(stored))).all():
            return even
    return shortest
