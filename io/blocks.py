"""The frames of a trajectory in blocks, as tasks of a dask graph."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from dask.local import get_sync
from dask.optimization import cull
from numpy.typing import NDArray

from colmol.io.store.schema import BY_FRAME
from colmol.io.store.series import rows_in_chunk

Graph = dict[Any, Any]
Frames = dict[str, NDArray[Any]]


class Block(NamedTuple):
    """The frames from `start` up to `stop`, and the key of each variable's chunk for them."""

    start: int
    stop: int
    chunks: list[Any]


def constant(value: object) -> tuple[Any]:
    """Return a task that gives a value, which then travels to each worker only once."""
    return (partial(_same, value),)


def _same(value: object) -> object:
    return value


def laid_out(dataset: xr.Dataset, name: str, dimensions: Sequence[str]) -> xr.Variable:
    """Return a variable with these dimensions in this order, repeated along those it lacks."""
    sizes = {dimension: dataset.sizes.get(dimension, 1) for dimension in dimensions}
    variable: xr.Variable = dataset.variables[name].set_dims(sizes)  # type: ignore[no-untyped-call]
    return variable


def in_chunks(values: Any, lengths: int | tuple[int, ...]) -> Any:
    """Return a dask array that is cut along its first axis only."""
    chunks = (lengths, *[-1] * (values.ndim - 1))
    if not isinstance(values, dask.array.Array):
        return dask.array.from_array(values, chunks, name=False)  # type: ignore[no-untyped-call]
    # The other method works only on the active Client, and is slow to import.
    return values.rechunk(chunks, method="tasks")  # type: ignore[no-untyped-call]


def frame_blocks(trajectory: xr.Dataset, names: Sequence[str]) -> tuple[Graph, list[Block]]:
    """Cut some variables into the same blocks of whole frames.

    These follow the chunks of `position`, or of the first variable if there is none.
    """
    leader = trajectory.variables["position" if "position" in trajectory else names[0]]
    row_bytes = max(1, leader.nbytes // trajectory.sizes["frame"])
    lengths = leader.chunksizes.get("frame") or rows_in_chunk(row_bytes)
    graph: Graph = {}
    keys = []
    for name in names:
        others = (str(d) for d in trajectory.variables[name].dims if d != "frame")
        dimensions = ("frame", *(BY_FRAME[name].dimensions if name in BY_FRAME else others))
        array = in_chunks(laid_out(trajectory, name, dimensions).data, lengths)
        graph.update(array.__dask_graph__())
        keys.append([(array.name, i, *[0] * (array.ndim - 1)) for i in range(array.numblocks[0])])
    ends = np.cumsum([0, *array.chunks[0]]).tolist()
    blocks = map(Block, ends, ends[1:], map(list, zip(*keys, strict=True)))
    return graph, [block for block in blocks if block.stop > block.start]


class Reader(NamedTuple):
    """The tasks that serve one block alone. They run inside the task that uses the block."""

    tasks: Graph
    chunks: list[Any]
    shared: list[Any]

    def read(self, shared: Mapping[Any, Any]) -> Sequence[NDArray[Any]]:
        given = {key: constant(shared[key]) for key in self.shared}
        chunks: Sequence[NDArray[Any]] = dask.core.get(self.tasks | given, self.chunks)
        return chunks


def readers_of(graph: Graph, blocks: Sequence[Block]) -> list[Reader]:
    """Reading and using a block in one task keeps it on its worker, and no task reads ahead."""
    needs = [cull(graph, block.chunks) for block in blocks]  # type: ignore[no-untyped-call]
    users = Counter(key for tasks, _ in needs for key in tasks)
    readers = []
    for block, (tasks, inputs) in zip(blocks, needs, strict=True):
        own = {key: task for key, task in tasks.items() if users[key] == 1}
        wanted = dict.fromkeys(chain(block.chunks, *(inputs[key] for key in own)))
        readers.append(Reader(own, block.chunks, [key for key in wanted if key not in own]))
    return readers


def read_blocks(trajectory: xr.Dataset, names: Sequence[str]) -> Iterator[Frames]:
    """Yield the blocks in order, with one of them in memory at a time."""
    graph, blocks = frame_blocks(trajectory, names)
    needs = (cull(graph, block.chunks)[0] for block in blocks)  # type: ignore[no-untyped-call]
    kept: Graph = {}
    for block, (needed, next_needed) in zip(blocks, pairwise(chain(needs, [kept])), strict=True):
        # What the next block needs too, such as a long chunk of labels, is not computed again.
        shared = [key for key in needed if key in next_needed]
        wanted: list[Any] = [block.chunks, shared]
        tasks, _ = cull(needed | kept, wanted)  # type: ignore[no-untyped-call]
        chunks, values = get_sync(tasks, wanted)
        kept = dict(zip(shared, map(constant, values), strict=True))
        yield dict(zip(names, chunks, strict=True))
