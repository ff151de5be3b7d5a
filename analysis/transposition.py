"""From values by frame to histories by item, in one pass over the trajectory."""

import tempfile
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.scope import Scope
from colmol.analysis.tasks import Analysis, Part, Plan
from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames

# More than so many values wait in a temporary file, and are read half as many at a time.
VALUES_IN_MEMORY = 1 << 24


def histories(
    name: str, signal: Analysis, scope: Scope, blocks: Sequence[NDArray[np.intp]]
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for each block of items, the signal's rows "values" in all frames, and the cells."""
    frames, n_frames = scope.frames, scope.frames.sizes["frame"]
    n_items, width = signal.by_frame()["values"].sizes.values()
    if n_frames * n_items * width <= VALUES_IN_MEMORY:
        rows = _rows(name, signal, scope, frames)
        for block in blocks:
            yield rows["values"].take(block, axis=1), rows["cell"]
        return
    step = max(1, VALUES_IN_MEMORY // (2 * n_items * width))
    starts = np.cumsum([0, *map(len, blocks[:-1])]).tolist()
    cells, item_bytes = np.empty((n_frames, 3, 3)), 8 * width
    with tempfile.TemporaryFile() as scratch:
        for first in range(0, n_frames, step):
            rows = _rows(name, signal, scope, frames.isel(frame=slice(first, first + step)))
            cells[first : first + step] = rows["cell"]
            try:
                for start, block in zip(starts, blocks, strict=True):
                    scratch.seek(item_bytes * (start * n_frames + first * len(block)))
                    scratch.write(rows["values"].take(block, axis=1).data)
                scratch.flush()
            except OSError as cause:
                raise InputError(
                    f"{item_bytes * n_items * n_frames / 1e9:.1f} GB must wait in "
                    f"{tempfile.gettempdir()} ({cause.strerror}); set TMPDIR to a folder with room"
                ) from None
            del rows
        scratch.seek(0)
        for block in blocks:
            values = np.frombuffer(scratch.read(item_bytes * len(block) * n_frames))
            yield values.reshape(n_frames, len(block), width), cells


def _rows(name: str, signal: Analysis, scope: Scope, frames: xr.Dataset) -> Frames:
    plan = Plan(name, signal, frames, [0, frames.sizes["frame"]])
    parts: list[Part] = scope.workers.compute(name, plan.graph, list(plan.work), plan.work)
    return {
        key: np.concatenate([part.rows[key] for part in parts], dtype=float)
        for key in ("values", "cell")
    }
