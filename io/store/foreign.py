"""Arrays that another program has packed in its own way. Importing this loads zarr and xarray."""

import math
import re
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, cast

import dask.array
import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from colmol.engine.base.memory_budget import available_memory
from colmol.io.files.locations import AnyPath, Url, locate
from colmol.io.store.nodes import METADATA_FILE, Metadata, chunk_shape, is_read_on_use
from colmol.io.store.root import Root, checking, reading
from colmol.io.store.schema import plain_array

_MOST_CHUNKS = 10_000_000
_CHUNK_KEY = re.compile(r"/c(\.[0-9]+)*$")


class _CommittedFiles(WrapperStore[Store]):
    """Files under one version of the root, however often a running writer replaces that."""

    root: bytes
    complete: bool
    url: Url | None = None

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if key == METADATA_FILE:
            return prototype.buffer.from_bytes(self.root)
        # Only the root has been checked, so zarr must find no other metadata.
        if key.rpartition("/")[2].startswith((METADATA_FILE, ".z")):
            return None
        with self.url.service() if self.url else nullcontext():
            content = await super().get(key, prototype, byte_range)
        # zarr would return fill values, but colmol leaves no chunk out.
        if content is None and self.complete and _CHUNK_KEY.search(key):
            raise FileNotFoundError(f"{key} is missing")
        return content


@dataclass(frozen=True)
class _StoredArray:
    """An array that any process can read parts of, and that says so if they are damaged."""

    path: AnyPath
    name: str
    variable: xr.Variable

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variable.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return cast("np.dtype[Any]", self.variable.dtype)

    @property
    def ndim(self) -> int:
        return self.variable.ndim

    def __getitem__(self, key: Any) -> NDArray[Any]:
        with reading(self.path, self.name):
            return plain_array(self.variable[key].values)


def read_array(path: AnyPath, root: Root, name: str, rows: int | slice | None) -> NDArray[Any]:
    _require_room(root.nodes[name], whole=rows is None)
    array: Any = zarr.open_consolidated(_files(path, root), mode="r", zarr_format=3)[name]
    return plain_array(array[... if rows is None else rows])


def open_copy(path: AnyPath, root: Root, group: str) -> xr.Dataset:
    for metadata in root.members(group, "array").values():
        lazy = is_read_on_use(metadata.get("dimension_names") or (), metadata["shape"])
        _require_room(metadata, whole=not lazy)
    files = cast(Any, _files(path, root))
    stored = xr.open_dataset(
        files, engine="zarr", group=group or None, consolidated=True, zarr_format=3, cache=False
    )
    variables = {}
    for name, variable in stored.variables.items():
        array = _StoredArray(path, str(name), variable)
        if is_read_on_use(variable.dims, variable.shape):
            values = dask.array.from_array(  # type: ignore[no-untyped-call]
                array,
                chunks=(variable.encoding["chunks"][0], *array.shape[1:]),
                name=False,
                meta=np.empty((0,) * array.ndim, array.dtype),
            )
        else:
            values = array[...]
        variables[name] = xr.Variable(variable.dims, values, variable.attrs)
    return xr.Dataset(variables, attrs=stored.attrs).set_coords(list(stored.coords))


def _files(path: AnyPath, root: Root) -> _CommittedFiles:
    if isinstance(place := locate(path).resolve(), Url):
        files = _CommittedFiles(FsspecStore.from_url(place.text, read_only=True))
        files.url = place
    else:
        files = _CommittedFiles(LocalStore(place, read_only=True))
    with checking(path):
        files.root, files.complete = root.to_json(), root.from_writer
    return files


def _require_room(metadata: Metadata, *, whole: bool) -> None:
    """zarr allocates what the metadata claims before it looks for a chunk."""
    shape, chunk = metadata["shape"], chunk_shape(metadata)
    size = max(math.prod(chunk), math.prod(shape if whole else shape[1:]))
    if 8 * size > available_memory() or math.prod(shape) > _MOST_CHUNKS * math.prod(chunk):
        raise ValueError(f"the shape {tuple(shape)} in chunks of {tuple(chunk)} is too large")
