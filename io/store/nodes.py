"""Groups and arrays of zarr format 3, as files.

The zarr library does not write stores: a commit needs control over the order and the flushing of
its files, and has a few milliseconds for dozens of arrays. Reading without it saves copies.
"""

import json
import math
import os
import re
import uuid
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.errors import InputError
from colmol.io.files.locations import Location, Url
from colmol.io.files.syncing import sync
from colmol.io.store.codecs import COMPACT, codecs_for, packed, unpacked
from colmol.io.store.schema import Variable, plain_array

Metadata = dict[str, Any]

CHUNK_BYTES = 3_000_000
METADATA_FILE = "zarr.json"
_FILL_VALUES = {"b": False, "i": 0, "u": 0, "f": "NaN", "c": ["NaN", "NaN"], "U": ""}
# A file system serves flushes that wait together with one trip to the disk.
_FLUSHING_THREADS = 8


class Nodes:
    """Groups and arrays that are to be written, by their paths within a store."""

    def __init__(self) -> None:
        self.metadata: dict[str, Metadata] = {}
        self._chunks: list[tuple[str, NDArray[Any], Metadata]] = []

    def add_group(self, path: str, attributes: Mapping[str, Any] | None = None) -> None:
        self.metadata[path] = group_metadata(attributes or {})

    def add_array(self, path: str, variable: Variable) -> None:
        values = plain_array(variable.values)
        rows = len(values) if values.ndim else 1
        chunk_rows = math.ceil(rows / max(1, math.ceil(values.nbytes / CHUNK_BYTES)))
        self.add_rows(path, array_metadata(variable._replace(values=values), chunk_rows), values)

    def add_rows(self, path: str, metadata: Metadata, rows: NDArray[Any], first: int = 0) -> None:
        """Add an array and its rows from number `first` on, which must begin a chunk."""
        self.metadata[path] = metadata
        shape = chunk_shape(metadata)
        if not shape:
            self._chunks.append((f"{path}/c", rows, metadata))
        elif rows.size:
            for start in range(0, len(rows), shape[0]):
                key = f"{path}/{_chunk_name((first + start) // shape[0], shape)}"
                self._chunks.append((key, rows[start : start + shape[0]], metadata))

    def write(self, folder: Location) -> None:
        """Write the chunks, then the metadata of each node; the root is left alone."""

        def write_one(chunk: tuple[str, NDArray[Any], Metadata]) -> None:
            key, values, metadata = chunk
            replace_file(folder / key, _encoded(values, metadata), flush=True)

        def describe(path: str) -> None:
            replace_file(folder / path / METADATA_FILE, to_json(self.metadata[path]), flush=False)

        for path in sorted(self.metadata):
            (folder / path).mkdir(exist_ok=True)
        with ThreadPoolExecutor(_FLUSHING_THREADS) as threads:
            list(threads.map(write_one, self._chunks))
            # Each request to a service waits for the network; a disk is quicker without threads.
            list((threads.map if isinstance(folder, Url) else map)(describe, self.metadata))
            # No root may reach the disk before the names of the chunks and folders that it lists.
            changed = {*self.metadata, *(path.rpartition("/")[0] for path in self.metadata)}
            list(threads.map(sync, (folder / path for path in changed)))


def write_chunk(folder: Location, metadata: Metadata, number: int, rows: NDArray[Any]) -> None:
    """Write one chunk into an array's folder. Doing so twice, even at once, does no harm."""
    name = _chunk_name(number, chunk_shape(metadata))
    if isinstance(folder, Url):
        (folder / name).write_bytes(_encoded(rows, metadata))
        return
    if not folder.is_dir():
        raise InputError("a worker cannot see this folder; they need a shared file system", folder)
    draft = folder / f"{name}.{uuid.uuid4().hex}"
    replace_file(draft, _encoded(rows, metadata), flush=True)
    draft.replace(folder / name)


def remove_unfinished_chunks(folder: Location) -> None:
    for file in folder.iterdir():
        if not re.fullmatch(r"c(\.[0-9]{1,18})*", file.name):
            file.unlink(missing_ok=True)


def has_our_layout(metadata: Metadata) -> bool:
    """Whether an array is cut, packed and labelled as colmol does it, so `read_chunk` reads it."""
    if not isinstance(kind := metadata["data_type"], str):
        return False
    values = np.broadcast_to(np.zeros((), kind.replace("string", "U1")), metadata["shape"])
    ours = array_metadata(Variable((), values, {}), (chunk_shape(metadata) or [1])[0])
    alike = all(metadata[key] == ours[key] for key in ("chunk_grid", "chunk_key_encoding"))
    alike &= metadata["codecs"] in (ours["codecs"], COMPACT)
    return alike and metadata["attributes"].keys() <= {"units", "coordinates"}


def is_read_on_use(dimensions: Sequence[Hashable], shape: Sequence[int]) -> bool:
    return len(dimensions) > 1 and dimensions[0] == "frame" and all(shape)


def read_chunk(folder: Location, metadata: Metadata, number: int) -> NDArray[Any]:
    """Return the rows of one chunk, without the copies and the threads that zarr would use."""
    shape = chunk_shape(metadata)
    content = (folder / _chunk_name(number, shape)).read_bytes()
    rows = unpacked(content, metadata["codecs"], metadata["data_type"]).reshape(shape)
    return rows[: metadata["shape"][0] - number * shape[0]] if shape else rows


def _chunk_name(number: int, shape: list[int]) -> str:
    return f"c.{number}" + ".0" * (len(shape) - 1) if shape else "c"


def group_metadata(attributes: Mapping[str, Any]) -> Metadata:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}


def array_metadata(variable: Variable, chunk_rows: int) -> Metadata:
    """Describe an array that is cut into chunks along its first dimension only."""
    dtype, shape = variable.values.dtype, variable.values.shape
    if dtype.kind not in _FILL_VALUES:
        raise InputError(f"a store holds numbers, flags and text, but not {dtype}")
    text = dtype.kind == "U"
    chunk = [max(1, length) for length in (chunk_rows, *shape[1:])] if shape else []
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "string" if text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": _FILL_VALUES[dtype.kind],
        "codecs": codecs_for(dtype, shape),
        "dimension_names": list(variable.dimensions),
        "attributes": variable.attributes,
    }


def chunk_shape(metadata: Metadata) -> list[int]:
    return list(metadata["chunk_grid"]["configuration"]["chunk_shape"])


def check_name(name: str) -> None:
    """Refuse a name that cannot be that of a zarr node and of its folder."""
    if not name.strip(".") or name.startswith(("__", METADATA_FILE)) or {"/", "\\", "\0"} & {*name}:
        raise InputError(f"'{name}' cannot be the name of a stored array")


def to_json(document: Metadata) -> bytes:
    def plain(value: object) -> object:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise ValueError(f"{value!r} is not a number, text, list or mapping")

    try:
        return json.dumps(document, default=plain, allow_nan=False).encode()
    except ValueError as cause:
        raise InputError(f"an attribute cannot be stored: {cause}") from None


def replace_file(path: Location, content: bytes, *, flush: bool) -> None:
    """Give a file new content in one step; with `flush`, only once that is on the disk."""
    if isinstance(path, Url):
        path.write_bytes(content)
        return
    draft = path.with_name(f"{path.name}.partial")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            if flush:
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as cause:
        with suppress(OSError):
            draft.unlink()
        raise OSError(cause.errno, cause.strerror, str(path)) from None


def _encoded(values: NDArray[Any], metadata: Metadata) -> bytes:
    if list(values.shape) != (shape := chunk_shape(metadata)):
        padded = np.zeros(shape, values.dtype)
        if values.dtype.kind == "f":
            padded[len(values) :] = np.nan
        padded[: len(values)] = values
        values = padded
    return packed(values, metadata["codecs"])
