"""The one driver of all analyses: scheduling, output, error bars and provenance."""

import bisect
import itertools
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from operator import attrgetter
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from colmol.analysis.scope import Scope
from colmol.analysis.tally import Sums, merged
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, Graph, constant, frame_blocks, laid_out
from colmol.io.store.chunks import stored_rows
from colmol.io.store.results import new_result

_ERROR_BLOCKS = 10
_MERGED_AT_ONCE = 8


class ByFrame(NamedTuple):
    """A variable of a result that has a row for each frame; `sizes` are those of one row."""

    sizes: Mapping[str, int]
    dtype: DTypeLike = np.float64
    units: str = "1"


@dataclass(frozen=True)
class Part:
    """What a block of frames gives. `carried` is handed to the next block, with its frames."""

    sums: Sums = field(default_factory=dict)
    rows: Frames = field(default_factory=dict)
    carried: Frames = field(default_factory=dict)


class Analysis(ABC):
    """Pure functions of blocks of frames. The driver merges their sums and joins their rows."""

    reads: tuple[str, ...] = ("position", "cell", "present")
    """The variables that `reduce` is given if the trajectory has them, beside `frame`."""
    sequential = False
    """Whether a block needs what the one before it carried."""

    def by_frame(self) -> dict[str, ByFrame]:
        """The variables of which `reduce` gives rows."""
        return {}

    def averages(self) -> list[str]:
        """The variables of `finish` that get a `<name>_error`."""
        return []

    @abstractmethod
    def reduce(self, frames: Frames) -> Part: ...

    def finish(self, sums: Sums) -> xr.Dataset:
        """Return the averages and the coordinates of the result."""
        return xr.Dataset()


def run_analysis(
    name: str, analysis: Analysis, scope: Scope, settings: Mapping[str, Any]
) -> xr.Dataset:
    """Return the result over all frames, with errors from its scatter over blocks of frames.

    With an `output`, workers write the tables by frame there, and the result reads them lazily.
    """
    frames, output = scope.frames, scope.options.get("output")
    n_frames = frames.sizes["frame"]
    n_blocks = min(_ERROR_BLOCKS, n_frames)
    bounds = [n_frames * block // n_blocks for block in range(n_blocks + 1)]
    plan = _Plan(name, analysis, frames, bounds)
    rows, sum_keys = plan.rows(), plan.sums()
    tables = {key: row for key, row in rows.items() if output is not None and row.ndim > 1}
    kept = {key: row.data.__dask_keys__() for key, row in rows.items() if key not in tables}
    with ExitStack() as stack:
        keys = [*sum_keys, *dask.core.flatten(list(kept.values()))]  # type: ignore[no-untyped-call]
        if output is not None:
            overwrite = scope.options.get("overwrite", False)
            draft = stack.enter_context(new_result(output, overwrite, tables))
            plan.graph |= draft.graph
            keys += draft.rows
        values = iter(scope.workers.compute(name, plan.graph, keys, plan.work))
        result = _finish(analysis, [next(values) for _ in sum_keys], np.diff(bounds))
        for key, pieces in kept.items():
            rows[key] = rows[key].copy(data=np.concatenate([next(values) for _ in pieces]))
        result = _labelled(result.assign(rows), frames).assign_attrs(
            analysis=name,
            version=version("colmol"),
            source=frames.encoding.get("source", ""),
            frames=n_frames,
            settings={**settings, **scope.settings},
            **scope.options.get("attributes", {}),
        )
        if output is not None:
            draft.complete(result)
    if output is not None:
        for key, metadata in draft.lazy.items():
            result.variables[key].data = stored_rows(output, key, metadata)
    return result


def lazy_rows(name: str, analysis: Analysis, frames: xr.Dataset) -> dict[str, xr.Variable]:
    """Return the variables by frame of an analysis, to be computed when they are used."""
    return _Plan(name, analysis, frames, [0, frames.sizes["frame"]]).rows()


class _Plan:
    """A graph with a task for each piece of frames. No piece reaches across one of the bounds."""

    def __init__(
        self, name: str, analysis: Analysis, frames: xr.Dataset, bounds: list[int]
    ) -> None:
        self._analysis, self._bounds, self._token = analysis, bounds, uuid.uuid4().hex
        reads = [variable for variable in analysis.reads if variable in frames]
        self.graph: Graph
        self.graph, blocks = frame_blocks(frames, reads)
        self.work: dict[Any, int] = {}
        self._starts: list[int] = []
        shared, numbers = self._add("analysis", *constant(analysis)), frames["frame"].values
        carried: Any = {}
        for block in blocks:
            cuts = [block.start, *(b for b in bounds if block.start < b < block.stop), block.stop]
            for start, stop in itertools.pairwise(cuts):
                rows = slice(start - block.start, stop - block.start)
                reduce = partial(_reduce, reads, rows, numbers[start:stop])
                key = self._add(name, reduce, shared, block.chunks, carried)
                self.work[key] = stop - start
                self._starts.append(start)
                if analysis.sequential:
                    carried = self._add("carry", attrgetter("carried"), key)

    def sums(self) -> list[Any]:
        """Return the key of the sums over each span between bounds."""
        spans: list[list[Any]] = [[] for _ in self._bounds[1:]]
        for start, key in zip(self._starts, self.work, strict=True):
            sums = self._add("sums", attrgetter("sums"), key)
            spans[bisect.bisect(self._bounds, start) - 1].append(sums)
        for keys in spans:
            while len(keys) > 1:
                keys[:] = [
                    self._add("merge", merged, keys[first : first + _MERGED_AT_ONCE])
                    for first in range(0, len(keys), _MERGED_AT_ONCE)
                ]
        return [key for (key,) in spans]

    def rows(self) -> dict[str, xr.Variable]:
        layouts = self._analysis.by_frame()
        for (name, layout), (i, key) in itertools.product(layouts.items(), enumerate(self.work)):
            chunk = (f"{name}-{self._token}", i, *[0] * len(layout.sizes))
            self.graph[chunk] = (partial(_row, name, layout.dtype), key)
        variables = {}
        for name, (sizes, dtype, units) in layouts.items():
            chunks = (tuple(self.work.values()), *((length,) for length in sizes.values()))
            array = dask.array.Array(  # type: ignore[no-untyped-call]
                self.graph,
                f"{name}-{self._token}",
                chunks,
                meta=np.empty((0,) * len(chunks), dtype),
            )
            variables[name] = xr.Variable(("frame", *sizes), array, {"units": units})
        return variables

    def _add(self, label: str, *task: Any) -> tuple[str, int]:
        key = (f"{label}-part-{self._token}", len(self.graph))
        self.graph[key] = task
        return key


def _reduce(
    reads: list[str],
    rows: slice,
    numbers: NDArray[Any],
    analysis: Analysis,
    chunks: Sequence[NDArray[Any]],
    carried: Frames,
) -> Part:
    frames = {name: chunk[rows] for name, chunk in zip(reads, chunks, strict=True)}
    try:
        return analysis.reduce(frames | {"frame": numbers} | carried)
    except InputError as cause:
        if len(numbers) == 1:
            raise InputError(f"frame {numbers[0]}: {cause}") from None
        # Going through the frames one by one finds the one to blame.
        for i, row in enumerate(range(rows.start, rows.stop)):
            _reduce(reads, slice(row, row + 1), numbers[i : i + 1], analysis, chunks, carried)
        raise


def _row(name: str, dtype: DTypeLike, part: Part) -> NDArray[Any]:
    return np.asarray(part.rows[name], dtype)


def _finish(analysis: Analysis, blocks: list[Sums], lengths: NDArray[Any]) -> xr.Dataset:
    total = merged(blocks)
    result = analysis.finish(total)
    if not analysis.averages():
        return result
    by_block = [
        analysis.finish({name: block[name].widened_to(total[name]) for name in total})
        for block in blocks
    ]
    for name in analysis.averages():
        mean = result.variables[name]
        deviations = np.stack([block.variables[name].values for block in by_block]) - mean.values
        # A block that holds no sample of something has no say in its error.
        weights = np.isfinite(deviations) * lengths.reshape(-1, *[1] * mean.ndim)
        n_blocks = np.count_nonzero(weights, axis=0)
        scale = np.where(n_blocks > 1, weights.sum(axis=0) * (n_blocks - 1), np.nan)
        error = np.sqrt(np.nansum(weights * deviations**2, axis=0) / scale)
        result[f"{name}_error"] = (mean.dims, error, {"units": mean.attrs["units"]})
    return result


def _labelled(result: xr.Dataset, frames: xr.Dataset) -> xr.Dataset:
    clock = [label for label in ("frame", "step", "time") if label in frames]
    labels = {label: laid_out(frames, label, ["frame"]).compute() for label in clock}
    return result.assign_coords(labels) if "frame" in result.dims else result
