"""Text files that hold one structure after another."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from colmol.engine.errors import InputError
from colmol.io.locations import AnyPath
from colmol.io.text import Offset, open_lines, to_integer, to_real


class Extent(NamedTuple):
    start: Offset
    n_lines: int


class Section(NamedTuple):
    """The lines between two separators. Unless it is `closed`, the file ends instead."""

    path: AnyPath
    start: Offset
    lines: list[str]
    closed: bool = True

    @property
    def extent(self) -> Extent:
        return Extent(self.start, len(self.lines))

    def error(self, row: int, cause: str) -> InputError:
        return InputError(cause, self.path, self.start.lines_before + row + 1)

    def real(self, row: int, word: str, what: str) -> float:
        if (value := to_real(word.strip())) is None:
            raise self.error(row, f"expected {what}, found '{word.strip()}'")
        return value

    def integer(self, row: int, word: str, what: str) -> int:
        if (value := to_integer(word.strip())) is None or abs(value) >= 2**31:
            raise self.error(row, f"expected {what}, found '{word.strip()}'")
        return value


def split_file(path: AnyPath, separates: Callable[[str], bool]) -> Iterator[Section]:
    with open_lines(path) as stream:
        start = stream.offset()
        lines: list[str] = []
        while taken := stream.take(1):
            if separates(line := _bare(taken[0])):
                yield Section(path, start, lines)
                start, lines = stream.offset(), []
            else:
                lines.append(line)
        yield Section(path, start, lines, closed=False)


def read_sections(path: AnyPath, extents: Sequence[Extent]) -> Iterator[Section]:
    for start, n_lines in extents:
        with open_lines(path, start) as stream:
            lines = list(map(_bare, stream.take(n_lines)))
        if len(lines) < n_lines:
            raise InputError("the file has become shorter since it was opened", path)
        yield Section(path, start, lines)


def _bare(line: str) -> str:
    return line.rstrip("\n\x1a").lstrip("\ufeff")
