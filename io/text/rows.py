"""A table of a text file whose columns get their meaning after it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.kernels.ragged_rows import read_ragged
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.text.scanning import ends_in_mid_row, first_repeat, scan, warn

_ROWS_AT_ONCE = 1 << 15
# Whole numbers beyond this may have been rounded.
_LARGEST_WHOLE = 2**53 - 1


@dataclass(frozen=True)
class Rows:
    """A field is a number in `value`, or else a `word`; those that are missing are NaN and -1.

    `word` and `comment` point into `words`, which ends in an empty one. Only a comment of a
    single word is kept.
    """

    path: AnyPath
    words: Strings
    value: Floats
    word: Integers
    n_fields: Integers
    comment: Integers
    line: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, rows: slice) -> "Rows":
        columns: tuple[NDArray[Any], ...] = (
            self.value,
            self.word,
            self.n_fields,
            self.comment,
            self.line,
        )
        return Rows(self.path, self.words, *(column[rows] for column in columns))

    def require(self, sound: Any, expected: str) -> None:
        """Refuse, and show, the first row that is not `sound` in all its fields."""
        if not np.all(sound):
            with scan(self.path) as scanner:
                scanner.skip_to(self.line[np.argwhere(~sound)[0, 0]] - 1)
                raise scanner.unexpected(expected, scanner.next_line() or "")

    def require_distinct(self, ids: NDArray[Any], what: str) -> None:
        if (row := first_repeat(ids)) is not None:
            raise InputError(f"{what} {ids[row]} is listed twice", self.path, self.line[row])

    def reals(self, columns: int | slice, expected: str) -> Floats:
        self.require(~np.isnan(self.value[:, columns]), expected)
        return self.value[:, columns]

    def wholes(
        self, columns: int | slice, expected: str, lowest: int, highest: int = _LARGEST_WHOLE
    ) -> NDArray[np.int64]:
        self.require(is_whole(self.value[:, columns], lowest, highest), expected)
        return self.value[:, columns].astype(np.int64)


def is_whole(values: Floats, lowest: int, highest: int) -> Flags:
    sound: Flags = (values >= lowest) & (values <= highest) & (values == np.rint(values))
    return sound


def read_table(scanner: Scanner, width: int, name_every: int = 0) -> Rows:
    """Read the first fields of the rows that begin with a number.

    With `name_every`, read to the end of the file, and take every such row to begin with a name.
    """
    words, limit = Words(), _ROWS_AT_ONCE * max(name_every, 1)
    parts = [read_ragged(scanner, words, limit, width, name_every)]
    while len(parts[-1][0]) == limit:
        parts.append(read_ragged(scanner, words, limit, width, name_every))
    columns = map(np.concatenate, zip(*parts, strict=True))
    rows = Rows(scanner.path, np.array([*words.in_order(), ""]), *columns)
    if len(rows) and ends_in_mid_row(scanner, len(rows), rows.n_fields[-1]):
        warn("the file ends without a newline; its last number may be cut", rows.path, scanner.line)
    return rows
