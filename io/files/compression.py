"""Inputs as plain bytes, whether or not they are compressed with gzip, bzip2 or xz.

Readers jump from frame to frame, which no compressed stream allows. So each process unpacks a file
once, into a temporary file, and readers keep only the user's path.
"""

import bz2
import gzip
import lzma
import os
import re
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath, local_file


class _Packing(NamedTuple):
    program: str
    magic: bytes
    open: Callable[[BinaryIO], Any]


_PACKINGS = (
    _Packing("gzip", rb"\x1f\x8b\x08", gzip.open),
    _Packing("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    _Packing("xz", rb"\xfd7zXZ\x00", lzma.open),
)
# Coordinates shrink to a third or a tenth. A small file may shrink as it likes.
_LARGEST_RATIO, _ALWAYS_UNPACKED = 200, 1 << 26
_BLOCK = 1 << 20
_COPIES_KEPT = 8
_DESCRIPTORS = Path("/proc/self/fd")


class _Copy:
    """A temporary file that lasts as long as this object, or as a stream that reads it."""

    def __init__(self) -> None:
        # A file without a name cannot be left behind by a worker that is killed.
        nameless = _DESCRIPTORS.is_dir()
        create = tempfile.TemporaryFile if nameless else tempfile.NamedTemporaryFile
        self.file: IO[bytes] = create(prefix="colmol-", buffering=0)
        self.path = _DESCRIPTORS / str(self.file.fileno()) if nameless else Path(self.file.name)
        weakref.finalize(self, self.file.close)


# By the identity and the state of the compressed file; the one used last comes last.
_copies: dict[tuple[int, ...], _Copy] = {}
_lock = threading.Lock()
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


def open_bytes(path: AnyPath) -> BinaryIO:
    """Open the content of an input, unpacked, as a real file."""
    with plain_file(path) as plain:
        return open_as_stored(plain)


@contextmanager
def plain_file(path: AnyPath) -> Iterator[AnyPath]:
    """Yield a path to the unpacked content, for a library that opens files by itself."""
    copy = None
    # A look into a pipe would take bytes from its reader.
    if is_file(local_file(path)):
        with open_as_stored(path) as stream:
            head = stream.peek(16)
            if packing := next((x for x in _PACKINGS if re.match(x.magic, head)), None):
                copy = _copy_of(stream, packing, path)
    yield path if copy is None else copy.path


def is_file(path: Path) -> bool:
    """A name that the system cannot hold, or a folder that is closed to us, has no file."""
    return os.path.isfile(path)  # noqa: PTH113


def open_as_stored(path: AnyPath) -> BufferedReader:
    try:
        return local_file(path).open("rb")
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file", path) from None
    except OSError as cause:
        raise InputError(f"cannot be read: {cause.strerror}", path) from None


def _copy_of(stream: BinaryIO, packing: _Packing, path: AnyPath) -> _Copy:
    state = os.fstat(stream.fileno())
    key = (state.st_dev, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    with _lock:
        copy = _copies.pop(key) if key in _copies else _unpack(stream, packing, path)
        _copies[key] = copy
        if len(_copies) > _COPIES_KEPT:
            del _copies[next(iter(_copies))]
    return copy


def _unpack(stream: BinaryIO, packing: _Packing, path: AnyPath) -> _Copy:
    try:
        copy = _Copy()
        with open(copy.file.fileno(), "wb", closefd=False) as target:
            target.writelines(_blocks(stream, packing, path))
    except OSError as cause:
        raise InputError(
            f"it cannot be unpacked into {tempfile.gettempdir()}: {cause.strerror}; set TMPDIR to "
            "a folder with room for it",
            path,
        ) from None
    return copy


def _blocks(stream: BinaryIO, packing: _Packing, path: AnyPath) -> Iterator[bytes]:
    what, command = f"this {packing.program} file", f"'{packing.program} -dc'"
    size = 0
    try:
        with packing.open(stream) as content:
            while block := content.read(_BLOCK):
                if (size := size + len(block)) > max(
                    _ALWAYS_UNPACKED, _LARGEST_RATIO * stream.tell()
                ):
                    cause = f"{what} unpacks to over {_LARGEST_RATIO} times its size"
                    raise InputError(f"{cause}; if that is meant, unpack it with {command}", path)
                yield block
    except EOFError:
        raise InputError(f"{what} is cut short; {command} saves what it can", path) from None
    except (OSError, zlib.error, lzma.LZMAError) as cause:
        raise InputError(f"{what} is damaged: {cause}", path) from None
