"""What an analysis consists of, and the graph of tasks that applies it to a trajectory."""

import bisect
import itertools
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from colmol.analysis.core.accumulators import Sums, merged
from colmol.analysis.core.datasets import require_layouts
from colmol.analysis.core.results import Result
from colmol.analysis.particles.geometry import require_sound_cells, without_walls
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, Graph, Reader, constant, frame_blocks, readers_of

_MERGED_AT_ONCE = 8
# A task takes several chunks to spread its overhead, as long as that leaves this many tasks.
_FEWEST_TASKS = 24
_MOST_CHUNKS_IN_TASK = 8


class ByFrame(NamedTuple):
    """A variable of a result that has a row for each frame; `sizes` are those of one row."""

    sizes: Mapping[str, int]
    dtype: DTypeLike = np.float64
    units: str = "1"


@dataclass(frozen=True)
class BlockResult:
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
    window: int | None = None
    """If set, a run that samples it gives `reduce` just so many frames, or its last few."""

    def by_frame(self) -> dict[str, ByFrame]:
        """The variables of which `reduce` gives rows."""
        return {}

    def averages(self) -> list[str]:
        """The variables of `finish` that get a `<name>_error`."""
        return []

    @abstractmethod
    def reduce(self, frames: Frames) -> BlockResult: ...

    def finish(self, sums: Sums) -> Result:
        """Return the averages and the coordinates of the result."""
        return Result()


class _Piece(NamedTuple):
    reader: Reader
    rows: slice
    numbers: NDArray[Any]


class TaskGraph:
    """`work` holds the tasks that reduce frames, with how many. None reaches across a bound."""

    def __init__(
        self, name: str, analysis: Analysis, frames: xr.Dataset, bounds: list[int]
    ) -> None:
        self._analysis, self._token = analysis, uuid.uuid4().hex
        require_layouts(frames, analysis.reads)
        frames = without_walls(frames)
        reads = [variable for variable in analysis.reads if variable in frames]
        self.graph: Graph
        self.graph, blocks = frame_blocks(frames, reads)
        pieces: list[list[_Piece]] = [[] for _ in bounds[1:]]
        numbers = frames["frame"].values
        for (first, last, _), reader in zip(blocks, readers_of(self.graph, blocks), strict=True):
            cuts = [first, *(bound for bound in bounds if first < bound < last), last]
            if len(cuts) > 2:
                reader = Reader({}, reader.chunks, reader.chunks)
            for start, stop in itertools.pairwise(cuts):
                piece = _Piece(reader, slice(start - first, stop - first), numbers[start:stop])
                pieces[bisect.bisect(bounds, start) - 1].append(piece)

        self.work: dict[Any, int] = {}
        self._spans: list[list[Any]] = [[] for _ in pieces]
        step = max(1, min(len(blocks) // _FEWEST_TASKS, _MOST_CHUNKS_IN_TASK))
        given = self._add("analysis", *constant(analysis))
        carried: Any = {}
        for span, keys in zip(pieces, self._spans, strict=True):
            for group in (span[first : first + step] for first in range(0, len(span), step)):
                shared = list(dict.fromkeys(key for piece in group for key in piece.reader.shared))
                key = self._add(
                    name, partial(_reduce, reads, group, shared), given, shared, carried
                )
                self.work[key] = sum(len(piece.numbers) for piece in group)
                keys.append(key)
                if analysis.sequential:
                    carried = self._add("carry", attrgetter("carried"), key)

    def parts(self, kept: Sequence[str]) -> list[Any]:
        """Return the key of a `BlockResult` for each span between bounds, with the `kept` rows."""
        spans = [
            [self._add("keep", partial(_joined, kept), [key]) for key in keys]
            for keys in self._spans
        ]
        for keys in spans:
            while len(keys) > 1:
                keys[:] = [
                    self._add(
                        "merge", partial(_joined, kept), keys[first : first + _MERGED_AT_ONCE]
                    )
                    for first in range(0, len(keys), _MERGED_AT_ONCE)
                ]
        return [key for (key,) in spans]

    def lazy_rows(self, name: str) -> xr.Variable:
        sizes, dtype, units = self._analysis.by_frame()[name]
        label, chunks = f"{name}-{self._token}", (tuple(self.work.values()), *zip(sizes.values()))
        for i, key in enumerate(self.work):
            self.graph[(label, i, *[0] * len(sizes))] = (partial(_rows, name, dtype), key)
        meta = np.empty((0,) * len(chunks), dtype)
        array = dask.array.Array(self.graph, label, chunks, meta=meta)  # type: ignore[no-untyped-call]
        return xr.Variable(("frame", *sizes), array, {"units": units})

    def _add(self, label: str, *task: Any) -> tuple[str, int]:
        key = (f"{label}-part-{self._token}", len(self.graph))
        self.graph[key] = task
        return key


def _reduce(
    reads: list[str],
    pieces: list[_Piece],
    shared_keys: list[Any],
    analysis: Analysis,
    shared: Sequence[Any],
    carried: Frames,
) -> BlockResult:
    parts = []
    for reader, rows, numbers in pieces:
        chunks = reader.read(dict(zip(shared_keys, shared, strict=True)))
        frames = {name: chunk[rows] for name, chunk in zip(reads, chunks, strict=True)}
        parts.append(_reduce_naming_frame(analysis, frames | {"frame": numbers}, carried))
        carried = parts[-1].carried
    whole = _joined(list(parts[0].rows), parts)
    return BlockResult(whole.sums, whole.rows, carried)


def _reduce_naming_frame(analysis: Analysis, frames: Frames, carried: Frames) -> BlockResult:
    try:
        if "cell" in frames:
            require_sound_cells(frames.get("box", frames["cell"]))
        return analysis.reduce(frames | carried)
    except InputError as cause:
        if len(numbers := frames["frame"]) == 1:
            raise InputError(f"frame {numbers[0]}: {cause}") from None
        # Going through the frames one by one finds the one to blame.
        for row in range(len(numbers)):
            _reduce_naming_frame(
                analysis, {name: rows[row : row + 1] for name, rows in frames.items()}, carried
            )
        raise


def _joined(kept: Sequence[str], parts: Sequence[BlockResult]) -> BlockResult:
    if len(parts) == 1:
        return BlockResult(parts[0].sums, {name: parts[0].rows[name] for name in kept})
    rows = {name: np.concatenate([part.rows[name] for part in parts]) for name in kept}
    return BlockResult(merged([part.sums for part in parts]), rows)


def _rows(name: str, dtype: DTypeLike, part: BlockResult) -> NDArray[Any]:
    return np.asarray(part.rows[name], dtype)
