"""The one driver of all analyses: selection, scheduling, error bars and provenance."""

import bisect
import itertools
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any, Protocol, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.scheduling import compute, progress_bar
from colmol.analysis.selection import select_atoms
from colmol.engine.arrays import Flags
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, Graph, frame_blocks, laid_out
from colmol.io.trajectory import Trajectory, select_frames

Part = TypeVar("Part")

_ERROR_BLOCKS = 10
_MERGED_AT_ONCE = 8


class Analysis(Protocol[Part]):
    """Three pure functions. Their result must not depend on where the frames are cut.

    So a part holds integer counts, or values by frame, and only `finish` adds up floats.
    """

    @property
    def reads(self) -> tuple[str, ...]:
        """The variables by frame that `reduce` is given."""

    @property
    def averages(self) -> tuple[str, ...]:
        """The variables of the result that get a `<name>_error`."""

    def reduce(self, frames: Frames) -> Part: ...

    def merge(self, parts: Sequence[Part]) -> Part:
        """Join the parts of consecutive frames, which come in order."""

    def finish(self, total: Part) -> xr.Dataset: ...


@dataclass(frozen=True)
class Scope:
    """The frames and the atoms that were chosen, and the arguments that chose them."""

    frames: xr.Dataset
    atoms: Flags
    settings: dict[str, Any]

    @classmethod
    def of(
        cls,
        trajectory: Trajectory,
        start: int | None,
        stop: int | None,
        stride: int,
        select: str | None,
    ) -> "Scope":
        frames = select_frames(trajectory, start, stop, stride)
        atoms = select_atoms(frames, "all" if select is None else select)
        if not atoms.any():
            raise InputError(f"the selection '{select}' holds no atom")
        return cls(
            frames, atoms, {"start": start, "stop": stop, "stride": stride, "select": select}
        )


def run_analysis(
    name: str,
    analysis: Analysis[Part],
    scope: Scope,
    settings: Mapping[str, Any],
    *,
    threads: int | None,
    scheduler: str | None,
    progress: bool,
) -> xr.Dataset:
    """Return the result over all frames, with errors from its scatter over blocks of frames."""
    frames = scope.frames
    n_frames = frames.sizes["frame"]
    n_blocks = min(_ERROR_BLOCKS, n_frames)
    bounds = [n_frames * block // n_blocks for block in range(n_blocks + 1)]
    graph, keys, work = _plan(name, analysis, frames, bounds)
    with progress_bar(name, n_frames, progress) as advance:
        parts = compute(graph, keys, work, advance, threads=threads, scheduler=scheduler)
    result = analysis.finish(analysis.merge(parts))
    if analysis.averages:
        _add_errors(result, analysis, parts, np.diff(bounds) / n_frames)
    if "frame" in result.dims:
        clock = (label for label in ("frame", "step", "time") if label in frames)
        result = result.assign_coords(
            {label: laid_out(frames, label, ["frame"]).compute() for label in clock}
        )
    return result.assign_attrs(
        analysis=name,
        version=version("colmol"),
        source=frames.encoding.get("source", ""),
        frames=n_frames,
        settings={**settings, **scope.settings},
    )


def _plan(
    name: str, analysis: Analysis[Part], frames: xr.Dataset, bounds: list[int]
) -> tuple[Graph, list[Any], dict[Any, int]]:
    """Return a graph, its key for each span between bounds, and the frames that each task takes."""
    graph, blocks = frame_blocks(frames, analysis.reads)
    label, numbers = f"{name}-{uuid.uuid4().hex}", frames["frame"].values

    def add_task(*task: Any) -> tuple[str, int]:
        key = (label, len(graph))
        graph[key] = task
        return key

    spans: list[list[Any]] = [[] for _ in bounds[1:]]
    work = {}
    for block in blocks:
        cuts = [block.start, *(b for b in bounds if block.start < b < block.stop), block.stop]
        for start, stop in itertools.pairwise(cuts):
            rows = slice(start - block.start, stop - block.start)
            key = add_task(partial(_reduce, analysis, rows, numbers[start:stop]), block.chunks)
            spans[bisect.bisect(bounds, start) - 1].append(key)
            work[key] = stop - start
    for keys in spans:
        while len(keys) > 1:
            keys[:] = [
                add_task(analysis.merge, keys[first : first + _MERGED_AT_ONCE])
                for first in range(0, len(keys), _MERGED_AT_ONCE)
            ]
    return graph, [key for (key,) in spans], work


def _reduce(
    analysis: Analysis[Part], rows: slice, numbers: NDArray[Any], chunks: Sequence[NDArray[Any]]
) -> Part:
    try:
        return analysis.reduce({n: c[rows] for n, c in zip(analysis.reads, chunks, strict=True)})
    except InputError as cause:
        if len(numbers) == 1:
            raise InputError(f"frame {numbers[0]}: {cause}") from None
        # Going through the frames one by one finds the one to blame.
        for i, row in enumerate(range(rows.start, rows.stop)):
            _reduce(analysis, slice(row, row + 1), numbers[i : i + 1], chunks)
        raise


def _add_errors(
    result: xr.Dataset, analysis: Analysis[Part], parts: Sequence[Part], weights: NDArray[Any]
) -> None:
    by_block = [analysis.finish(part) for part in parts] if len(parts) > 1 else []
    for name in analysis.averages:
        mean = result.variables[name]
        error = np.full(mean.shape, np.nan)
        if by_block:
            deviations = np.stack([block[name].values for block in by_block]) - mean.values
            variance = np.average(deviations**2, axis=0, weights=weights)
            error = np.sqrt(variance / (len(by_block) - 1))
        result[f"{name}_error"] = (mean.dims, error, {"units": mean.attrs["units"]})
