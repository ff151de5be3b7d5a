"""Where the numbers of a DCD file are. MDAnalysis reads only records with 32-bit markers."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.mdanalysis.library import require_finite
from colmol.io.text.lines import open_bytes
from colmol.io.text.scanning import warn

# The length of the first record, for integers of 4 and of 8 bytes.
_INTEGERS = {84: "i", 164: "q"}
_BOX_BYTES = 48


@dataclass(frozen=True)
class DcdFile:
    """`marker` is the format of a record's length. Later frames list only the `free` atoms."""

    path: Path
    marker: str
    start: int
    n_atoms: int
    free: NDArray[np.intp] | None
    has_box: bool
    n_axes: int
    first_step: int
    interval: int
    time_step: float
    title: bytes

    @classmethod
    def of(cls, path: AnyPath) -> "DcdFile":
        with open_bytes(path) as stream:
            size = stream.seek(0, 2)
            stream.seek(0)
            marker, integer = _formats(stream.read(12), path)
            stream.seek(0)
            order, width = marker[0], struct.calcsize(integer)
            head, title, count = (_record(stream, marker, size, path) for _ in range(3))
            control = struct.unpack_from(f"{order}20{integer}", head, 4)
            n_atoms = struct.unpack(order + integer, count)[0] if len(count) == width else 0
            if not 0 <= control[8] < n_atoms <= MOST_ATOMS:
                raise InputError("its header has no sound number of atoms", path)
            free = None
            if control[8]:
                listed = _record(stream, marker, size, path)
                free = np.frombuffer(listed, order + integer, len(listed) // width) - np.intp(1)
                if len(free) != n_atoms - control[8] or free.min() < 0 or free.max() >= n_atoms:
                    raise InputError("its list of the atoms that are not fixed is damaged", path)
            start = stream.tell()
        # X-PLOR's layout has no version, a time step in double precision, and no box.
        charmm = bool(control[19])
        (time_step,) = struct.unpack_from(order + "df"[charmm], head, 4 + 9 * width)
        has_box, n_axes = charmm and bool(control[10]), 3 + (charmm and control[11] == 1)
        layout = (Path(path).absolute(), marker, start, n_atoms, free, has_box, n_axes)
        return cls(*layout, control[1], control[2], time_step, title)

    def boxes(self) -> Floats:
        """Return the six numbers of each whole frame's box."""
        with open_bytes(self.path) as stream:
            size, second = stream.seek(0, 2), self._offset(1)
            if size < second:
                raise InputError("this file holds no complete frame", self.path)
            later, rest = divmod(size - second, self._offset(2) - second)
            if rest:
                warn("the last frame is cut short and is skipped", self.path)
            boxes = np.zeros((1 + later, 6))
            for number in range(len(boxes) if self.has_box else 0):
                stream.seek(self._offset(number))
                boxes[number] = self._numbers(stream, "d", 6, number)
        return boxes

    def read(self, numbers: Sequence[int]) -> Frames:
        position = np.empty((len(numbers), self.n_atoms, 3), np.float32)
        with open_bytes(self.path) as stream:
            if self.free is not None:
                position[:] = self._moving(stream, 0)
            for row, number in enumerate(numbers):
                atoms = self.free if number and self.free is not None else slice(None)
                position[row, atoms] = self._moving(stream, number)
        return require_finite({"position": position}, self.path)

    def _moving(self, stream: IO[bytes], number: int) -> NDArray[Any]:
        stream.seek(self._offset(number) + self.has_box * self._bytes(_BOX_BYTES))
        count = self._n_written(number)
        return np.column_stack([self._numbers(stream, "f", count, number) for _ in range(3)])

    def _numbers(self, stream: IO[bytes], kind: str, count: int, number: int) -> NDArray[Any]:
        length = count * struct.calcsize(kind)
        record, marker = stream.read(self._bytes(length)), struct.pack(self.marker, length)
        if len(record) < self._bytes(length) or not record.startswith(marker):
            raise InputError(f"frame {number} is damaged, or another file begins there", self.path)
        return np.frombuffer(record, self.marker[0] + kind, count, len(marker))

    def _n_written(self, number: int) -> int:
        return len(self.free) if number and self.free is not None else self.n_atoms

    def _bytes(self, length: int) -> int:
        return length + 2 * struct.calcsize(self.marker)

    def _offset(self, number: int) -> int:
        first, later = (
            self.has_box * self._bytes(_BOX_BYTES) + self.n_axes * self._bytes(4 * count)
            for count in map(self._n_written, (0, 1))
        )
        return self.start + (number and first + (number - 1) * later)


def _formats(head: bytes, path: AnyPath) -> tuple[str, str]:
    """Return those of a record's marker and of an integer."""
    for marker in ("<i", ">i", "<q", ">q"):
        for length, integer in _INTEGERS.items():
            if head.startswith(struct.pack(marker, length) + b"CORD"):
                return marker, integer
    raise InputError("this does not begin as a DCD file does", path)


def _record(stream: IO[bytes], marker: str, size: int, path: AnyPath) -> bytes:
    opening = stream.read(width := struct.calcsize(marker))
    length = struct.unpack(marker, opening)[0] if len(opening) == width else -1
    if 0 <= length <= size:
        content = stream.read(length)
        if stream.read(width) == opening:
            return content
    raise InputError("its header is damaged or cut short", path)
