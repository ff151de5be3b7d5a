"""A store as of one commit, read through zarr. Importing this loads zarr."""

import re
from contextlib import nullcontext
from typing import Any

import zarr
from numpy.typing import NDArray
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from colmol.engine.errors import InputError
from colmol.io.locations import AnyPath, Url, locate
from colmol.io.store.nodes import METADATA_FILE
from colmol.io.store.root import Root, reading
from colmol.io.store.schema import plain_array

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
        with self.url.service() if self.url else nullcontext():
            content = await super().get(key, prototype, byte_range)
        # zarr would return fill values, but colmol leaves no chunk out.
        if content is None and self.complete and _CHUNK_KEY.search(key):
            raise FileNotFoundError(f"{key} is missing")
        return content


class Snapshot:
    def __init__(self, path: AnyPath) -> None:
        self.path = path
        self.root = Root.read(path)
        if isinstance(place := locate(path).resolve(), Url):
            self.files = _CommittedFiles(FsspecStore.from_url(place.text, read_only=True))
            self.files.url = place
        else:
            self.files = _CommittedFiles(LocalStore(place, read_only=True))
        with reading(path, METADATA_FILE):
            self.files.root, self.files.complete = self.root.to_json(), self.root.from_writer
            self._group = zarr.open_consolidated(self.files, mode="r", zarr_format=3)

    def read(self, name: str, rows: int | slice | None = None) -> NDArray[Any]:
        """Return an array, or some of its rows."""
        if name not in self.root.nodes:
            raise InputError(f"the store holds no '{name}'", self.path)
        with reading(self.path, name):
            array: Any = self._group[name]
            return plain_array(array[... if rows is None else rows])

    def read_group(self, group: str) -> dict[str, NDArray[Any]]:
        return {name: self.read(f"{group}/{name}") for name in self.root.members(group, "array")}
