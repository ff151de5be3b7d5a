"""Binary records, read in bulk, with errors that name the byte."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import open_bytes

Fields = list[Any]


class Encoding(NamedTuple):
    """`framed` records stand between two copies of their length, as Fortran writes them."""

    byte_order: Literal["little", "big"]
    framed: bool
    real: str = "f8"

    def dtype(self, fields: Fields) -> np.dtype[np.void]:
        whole = [("before", "i4"), *fields, ("after", "i4")] if self.framed else fields
        return np.dtype(whole).newbyteorder("<" if self.byte_order == "little" else ">")


class Records(NamedTuple):
    """Records of one kind, and where they were read."""

    rows: NDArray[Any]
    path: AnyPath
    start: int

    def require(self, sound: Any, cause: str) -> None:
        """Refuse the first record that is not `sound`, which may have several values for each."""
        if not np.all(sound):
            row = int(np.argwhere(~np.atleast_1d(sound))[0, 0])
            raise damaged(self.path, self.start + row * self.rows.itemsize, cause)


class RecordFile:
    def __init__(self, stream: BinaryIO, path: AnyPath, encoding: Encoding) -> None:
        self.stream = stream
        self.path = path
        self.encoding = encoding
        self.size = os.fstat(stream.fileno()).st_size

    def read(self, fields: Fields, count: int, what: str) -> Records:
        """Read `count` records; a count that the file cannot hold allocates nothing."""
        dtype, start = self.encoding.dtype(fields), self.stream.tell()
        if not 0 <= count * dtype.itemsize <= self.size - start:
            counted = what if count == 1 else f"{count:,} records of {what}"
            raise damaged(self.path, start, f"the file is too short for {counted}")
        rows = np.frombuffer(self.stream.read(count * dtype.itemsize), dtype)
        records = Records(rows, self.path, start)
        if self.encoding.framed:
            length = dtype.itemsize - 8
            sound = (rows["before"] == length) & (rows["after"] == length)
            records.require(sound, f"expected a record of {length} bytes with {what}")
        return records

    def next_length(self) -> int:
        """Return the length of the next framed record, and stay before it."""
        mark = self.stream.read(4)
        self.stream.seek(-len(mark), os.SEEK_CUR)
        return int.from_bytes(mark, self.encoding.byte_order)


@contextmanager
def open_records(path: AnyPath, encoding: Encoding) -> Iterator[RecordFile]:
    with open_bytes(path) as stream:
        yield RecordFile(stream, path, encoding)


def damaged(path: AnyPath, offset: int, cause: str) -> InputError:
    return InputError(f"at byte {offset}: {cause}", path)
