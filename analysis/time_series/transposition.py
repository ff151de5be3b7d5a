"""From values by frame to histories by item, in one pass over the trajectory."""

import tempfile
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, TaskGraph
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError

# More than so many values wait in a temporary file, and are read half as many at a time.
VALUES_IN_MEMORY = 1 << 24


def histories(
    name: str, signal: Analysis, scope: Scope, blocks: Sequence[NDArray[np.intp]]
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for each block of items, the signal's rows "values" in all frames, and the cells."""
    frames, n_frames = scope.frames, scope.frames.sizes["frame"]
    n_items, width = signal.by_frame()["values"].sizes.values()
    if n_frames * n_items * width <= VALUES_IN_MEMORY:
        pieces, cells = _rows(name, signal, scope, frames)
        for block in blocks:
            yield _columns(pieces, block), cells
        return
    step = max(1, VALUES_IN_MEMORY // (2 * n_items * width))
    starts = np.cumsum([0, *map(len, blocks[:-1])]).tolist()
    cells, item_bytes = np.empty((n_frames, 3, 3)), 8 * width
    with tempfile.TemporaryFile() as scratch:
        for first in range(0, n_frames, step):
            rows = slice(first, first + step)
            pieces, cells[rows] = _rows(name, signal, scope, frames.isel(frame=rows))
            pieces = [np.concatenate(pieces)]
            try:
                for start, block in zip(starts, blocks, strict=True):
                    scratch.seek(item_bytes * (start * n_frames + first * len(block)))
                    scratch.write(_columns(pieces, block).data)
                scratch.flush()
            except OSError as cause:
                raise InputError(
                    f"{item_bytes * n_items * n_frames / 1e9:.1f} GB must wait in "
                    f"{tempfile.gettempdir()} ({cause.strerror}); set TMPDIR to a folder with room"
                ) from None
            del pieces
        scratch.seek(0)
        for block in blocks:
            values = np.frombuffer(scratch.read(item_bytes * len(block) * n_frames))
            yield values.reshape(n_frames, len(block), width), cells


def _rows(
    name: str, signal: Analysis, scope: Scope, frames: xr.Dataset
) -> tuple[list[Floats], Floats]:
    plan = TaskGraph(name, signal, frames, [0, frames.sizes["frame"]])
    parts: list[BlockResult] = scope.workers.compute(name, plan.graph, list(plan.work), plan.work)
    return [x.rows["values"] for x in parts], np.concatenate([x.rows["cell"] for x in parts])


def _columns(pieces: list[Floats], block: NDArray[np.intp]) -> Floats:
    """The items of a block ascend."""
    if block[-1] - block[0] == len(block) - 1:
        own = [piece[:, block[0] : block[-1] + 1] for piece in pieces]
    else:
        own = [piece.take(block, axis=1) for piece in pieces]
    joined = np.empty((sum(map(len, own)), *own[0].shape[1:]))
    return np.concatenate(own, out=joined)
