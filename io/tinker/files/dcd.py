"""DCD archives as Tinker writes them. Their header counts no frames, so they can simply grow."""

import struct
from pathlib import Path

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.text.lines import open_bytes
from colmol.io.tinker.files.box import in_file_axes

_CHARMM_VERSION = 24
_TITLE = slice(100, 180)


def is_dcd(path: Path) -> bool:
    with open_bytes(path) as stream:
        return stream.read(8)[4:] == b"CORD"


def dcd_header(n_atoms: int, periodic: bool, title: str = "") -> bytes:
    control = [0] * 20
    control[2], control[10], control[19] = 1, int(periodic), _CHARMM_VERSION
    return _records(
        struct.pack("<4s20i", b"CORD", *control),
        struct.pack("<i80s", 1, title.encode("ascii", "replace").ljust(80)),
        struct.pack("<i", n_atoms),
    )


def dcd_frame(vectors: Floats, cell: Cell) -> bytes:
    (a, b, c), (alpha, beta, gamma) = cell.lengths, cell.angles
    box = [struct.pack("<6d", a, gamma, b, beta, alpha, c)] if cell.periodic else []
    return _records(*box, *(x.astype("<f4").tobytes() for x in in_file_axes(vectors, cell).T))


def whole_dcd_frames(path: Path, n_atoms: int, cell: Cell) -> tuple[int, int]:
    """Return the number of whole frames and the byte where they end, if more can follow them."""
    header = dcd_header(n_atoms, cell.periodic)
    with open_bytes(path) as stream:
        found, size = bytearray(stream.read(len(header))), stream.seek(0, 2)
    found[_TITLE] = header[_TITLE][: len(found[_TITLE])]
    if not header.startswith(found):
        box = "a box" if cell.periodic else "no box"
        raise InputError(f"this is no DCD archive of Tinker with {n_atoms} atoms and {box}", path)
    length = len(dcd_frame(np.zeros((n_atoms, 3)), cell))
    n_frames = (size - len(header)) // length
    return (n_frames, len(header) + n_frames * length) if n_frames >= 0 else (0, 0)


def _records(*contents: bytes) -> bytes:
    """Fortran puts a record's length on both sides of it."""
    marks = (struct.pack("<i", len(content)) for content in contents)
    return b"".join(mark + x + mark for mark, x in zip(marks, contents, strict=True))
