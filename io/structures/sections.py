"""Text files of structures, as runs of lines that know their place in the file."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.structures.standard_cells import cell_vectors
from colmol.io.text.lines import (
    Offset,
    comma_advice,
    open_lines,
    read_lines,
    to_integer,
    to_real,
    without_end,
)

# Of a coordinate, a charge or a mass in a structure file
LARGEST = 1e12
_NOT_PLAIN = re.compile(r"[^-0-9. ]")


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

    @contextmanager
    def blaming(self, row: int) -> Iterator[None]:
        """Lay the engine's complaints at a line's door."""
        try:
            yield
        except InputError as cause:
            raise self.error(row, str(cause)) from None

    def real(self, row: int, word: str, what: str) -> float:
        if (value := to_real(word.strip())) is None or abs(value) > LARGEST:
            raise self._unexpected(row, word, what)
        return value

    def integer(self, row: int, word: str, what: str) -> int:
        if (value := to_integer(word.strip())) is None or abs(value) >= 2**31:
            raise self._unexpected(row, word, what)
        return value

    def n_atoms(self, row: int, word: str) -> int:
        if not 0 < (count := to_integer(word.strip()) or 0) <= MOST_ATOMS:
            raise self._unexpected(row, word, f"the number of atoms, 1 to {MOST_ATOMS:,}")
        return count

    def cell(self, row: int, parameters: Sequence[float]) -> Floats:
        with self.blaming(row):
            return cell_vectors(parameters)

    def refuse_tabs(self, rows: Iterable[int]) -> None:
        for row in rows:
            if "\t" in self.lines[row].rstrip():
                raise self.error(
                    row, "this format has fixed columns, so replace the tabs by blanks"
                )

    def fixed_reals(self, rows: Sequence[int], start: int, width: int, count: int) -> Floats:
        """Return for each row the `count` numbers of one width that follow `start` columns."""
        end = start + count * width
        text = "".join([self.lines[row][start:end] for row in rows])
        if len(text) == (end - start) * len(rows) and not _NOT_PLAIN.search(text):
            with suppress(ValueError):
                return np.frombuffer(text.encode(), f"S{width}").astype(float).reshape(-1, count)
        self.refuse_tabs(rows)
        values = np.empty((len(rows), count))
        for row, numbers in zip(rows, values, strict=True):
            if len(line := self.lines[row]) < end:
                raise self.error(row, f"this line ends before column {end}, within its numbers")
            for place, at in enumerate(range(start, end, width)):
                what = f"a number in columns {at + 1} to {at + width}"
                numbers[place] = self.real(row, line[at : at + width], what)
        return values

    def _unexpected(self, row: int, word: str, what: str) -> InputError:
        return self.error(row, f"expected {what}, found '{word.strip()[:80]}'{comma_advice(word)}")


def whole_file(path: AnyPath) -> Section:
    """Return all the lines, without blank ones at the end."""
    lines = read_lines(path)
    while lines and not lines[-1].strip():
        lines.pop()
    return Section(path, Offset(0, 0), lines, closed=False)


def split_file(path: AnyPath, separates: Callable[[str], bool]) -> Iterator[Section]:
    with open_lines(path) as stream:
        start = stream.offset()
        lines: list[str] = []
        while taken := stream.take(1):
            if separates(line := without_end(taken[0])):
                yield Section(path, start, lines)
                start, lines = stream.offset(), []
            else:
                lines.append(line)
        yield Section(path, start, lines, closed=False)


def read_sections(path: AnyPath, extents: Sequence[Extent]) -> Iterator[Section]:
    for start, n_lines in extents:
        with open_lines(path, start) as stream:
            lines = list(map(without_end, stream.take(n_lines)))
        if len(lines) < n_lines:
            raise InputError("the file has become shorter since it was opened", path)
        yield Section(path, start, lines)
