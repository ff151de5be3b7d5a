"""Arrays by frame that dask's workers read and write, a chunk each."""

import uuid
from functools import partial
from typing import Any

import dask.array
import numpy as np
from numpy.typing import NDArray

from colmol.io.blocks import in_chunks
from colmol.io.files.locations import AnyPath, Location, locate
from colmol.io.store.nodes import Metadata, chunk_shape, read_chunk, write_chunk
from colmol.io.store.root import reading

# A graph for more of them takes much memory, so the last must first prove to be there.
_CHUNKS_ON_TRUST = 100_000


def stored_rows(store: AnyPath, name: str, metadata: Metadata) -> Any:
    """Return a stored array as a dask array."""
    (n_rows, *rest), step = metadata["shape"], chunk_shape(metadata)[0]
    label, folder = f"{name}-{uuid.uuid4().hex}", locate(store).resolve() / name
    if n_rows > _CHUNKS_ON_TRUST * step:
        _read(store, folder, metadata, (n_rows - 1) // step)
    counts = tuple(min(step, n_rows - start) for start in range(0, n_rows, step))
    graph = {
        (label, i, *[0] * len(rest)): (partial(_read, store, folder, metadata, i),)
        for i in range(len(counts))
    }
    chunks = (counts, *((length,) for length in rest))
    meta = np.empty((0,) * len(chunks), metadata["data_type"])
    return dask.array.Array(graph, label, chunks, meta=meta)  # type: ignore[no-untyped-call]


def writing_tasks(
    folder: Location, metadata: Metadata, array: Any
) -> tuple[dict[Any, Any], dict[Any, int]]:
    """Return a graph that writes a dask array, and the rows that each of its last tasks writes."""
    array = in_chunks(array, chunk_shape(metadata)[0])
    graph, label = dict(array.__dask_graph__()), f"write-{uuid.uuid4().hex}"
    rows = {(label, i): count for i, count in enumerate(array.chunks[0])}
    for _, i in rows:
        chunk = (array.name, i, *[0] * (array.ndim - 1))
        graph[label, i] = (partial(write_chunk, folder, metadata, i), chunk)
    return graph, rows


def _read(store: AnyPath, folder: Location, metadata: Metadata, number: int) -> NDArray[Any]:
    with reading(store, folder.name):
        return read_chunk(folder, metadata, number)
