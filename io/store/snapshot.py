"""A store as of one commit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath, locate
from colmol.io.store.nodes import chunk_shape, has_our_layout, read_chunk
from colmol.io.store.root import Root, reading


class Snapshot:
    def __init__(self, path: AnyPath) -> None:
        self.path = path
        self.root = Root.read(path)

    def read(self, name: str, rows: int | slice | None = None) -> NDArray[Any]:
        """Return an array, or some of its rows."""
        if name not in self.root.nodes:
            raise InputError(f"the store holds no '{name}'", self.path)
        with reading(self.path, name):
            if not has_our_layout(self.root.nodes[name]):
                from colmol.io.store.foreign import read_array

                return read_array(self.path, self.root, name, rows)
            if rows is None or isinstance(rows, slice):
                return self._rows(name, rows or slice(None))
            row = range(self.root.nodes[name]["shape"][0])[rows]
            return np.asarray(self._rows(name, slice(row, row + 1))[0])

    def read_group(self, group: str) -> dict[str, NDArray[Any]]:
        return {name: self.read(f"{group}/{name}") for name in self.root.members(group, "array")}

    def _rows(self, name: str, rows: slice) -> NDArray[Any]:
        """Memory grows only with the chunks that are found, whatever shape the metadata claims."""
        metadata, folder = self.root.nodes[name], locate(self.path) / name
        if not (shape := metadata["shape"]):
            return read_chunk(folder, metadata, 0).copy()
        (start, stop, _), step = rows.indices(shape[0]), chunk_shape(metadata)[0]
        if start == stop or not all(shape):
            dtype = metadata["data_type"].replace("string", "U1")
            return np.empty((stop - start, *shape[1:]), dtype)
        chunks = [read_chunk(folder, metadata, n) for n in range(start // step, -(-stop // step))]
        return np.concatenate(chunks)[start % step :][: stop - start]
