"""The lines of a VTF file that are not atoms, bonds or coordinates."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import lru_cache

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import Chunk, Place, to_real
from colmol.io.text.scanning import scan

_START = Place()
_CONTINUATION = re.compile(rb"\\[ \t]*\n")
_CONTINUED_LINES = re.compile(rb"(?:\\[ \t]*\n(?:[^\\\n]|\\(?![ \t]*\n))*+)++")


def scan_vtf(path: AnyPath, start: Place = _START) -> AbstractContextManager[Scanner]:
    return scan(path, start, _joined)


def is_box(line: str) -> bool:
    return line[0] in "pPuU"


def is_user_data(line: str) -> bool:
    return line[:4].lower() == "data"


def parse_box(line: str, scanner: Scanner) -> FrameCell:
    words = line.partition("#")[0].split()[1:]
    numbers = [number for number in map(to_real, words) if number is not None]
    if len(numbers) != len(words) or len(numbers) not in (3, 6):
        raise scanner.unexpected("a box with three lengths and perhaps three angles", line)
    try:
        return _cell(*numbers)
    except InputError as cause:
        raise scanner.error(str(cause)) from None


def timestep_order(line: str) -> str | None:
    """Return "ordered" or "indexed" for a line that begins a frame, or else None."""
    first, *rest = line.lower().partition("#")[0].split() or [""]
    if not first.isalpha():
        return None
    if first[0] in "tc":
        first, *rest = rest or ["ordered"]
    # A first letter is enough, but a line of other text must not pass for a new frame.
    orders = (order for order in ("ordered", "indexed") if order[0] == first[0])
    return next((order for order in orders if order.startswith(first) or not rest), None)


@lru_cache(maxsize=1)
def _cell(a: float, b: float, c: float, *angles: float) -> FrameCell:
    if not (a or b or c):
        return FrameCell()
    if min(a, b, c) > 0 and set(angles) <= {90}:
        return FrameCell.from_vectors(a, 0, 0, 0, b, 0, 0, 0, c)
    cell = Cell.triclinic(a, b, c, *(angles or (90, 90, 90)))
    return FrameCell(tuple(cell.vectors.flat), cell.shape)


def _joined(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Join continued lines, and add blank ones so that later lines keep their numbers."""
    for chunk in chunks:
        if b"\\" not in chunk.text:
            yield chunk
            continue
        parts = [chunk]
        while parts[-1].text.rstrip(b" \t\n").endswith(b"\\") and (more := next(chunks, None)):
            parts.append(more)
        text = _CONTINUED_LINES.sub(_join, b"".join(part.text for part in parts))
        yield Chunk(text, chunk.cookie, parts[-1].ended)


def _join(lines: re.Match[bytes]) -> bytes:
    joined, count = _CONTINUATION.subn(b"", lines[0])
    return joined + b"\n" * count
