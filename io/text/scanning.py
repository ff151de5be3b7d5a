"""What the readers of text trajectories share: places of frames, and ends that were cut off."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.base.memory_budget import available_memory
from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.files.locations import AnyPath
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import Chunk, Place, read_chunks, to_real

ALL_ROWS = 2**62
_BYTES_FOR_AN_ATOM = 400
_START = Place()
_ROWS_COMPARED = 20
_GAP = re.compile(r"[\s,;]+")


@contextmanager
def scan(
    path: AnyPath,
    start: Place = _START,
    rewrite: Callable[[Iterator[Chunk]], Iterator[Chunk]] = iter,
) -> Iterator[Scanner]:
    with closing(read_chunks(path, start.cookie)) as chunks:
        yield Scanner(rewrite(chunks), path, start)


def atoms_that_fit() -> int:
    """Return the limit for a file in which one line can stand for any number of atoms or bonds."""
    return int(min(MOST_ATOMS, available_memory() / _BYTES_FOR_AN_ATOM))


def warn(cause: str, path: AnyPath | None, line: int | None = None) -> None:
    warnings.warn(located(cause, path, line), InputWarning, stacklevel=3)


def skip_last_frame(path: AnyPath, line: int, reason: str, n_frames_before: int) -> None:
    """Warn of a last frame that is not whole; if it is the only one, that is an error."""
    if not n_frames_before:
        raise InputError(f"there is no complete frame: the first {reason}", path, line)
    warn(f"the last frame is cut short and is skipped: it {reason}", path, line)


def ends_in_mid_row(scanner: Scanner, n_rows: int, n_fields: int) -> bool:
    """Whether the file ends within the first fields of the last of some rows, just passed.

    Editors drop the last newline too, so the last number is compared with those above it.
    """
    if not n_rows or not scanner.unended or scanner.last_row != scanner.line:
        return False
    *above, last = scanner.last_lines(min(n_rows, _ROWS_COMPARED))
    fields = last.split()
    if len(fields) != n_fields or last[-1].isspace():
        return len(fields) < n_fields
    others = [row[n_fields - 1] for row in map(str.split, above) if len(row) >= n_fields]
    others = [word for word in others or fields[-2:-1] if to_real(word) is not None]
    if not others:
        return False
    found, usual = _precision(fields[-1]), sorted(map(_precision, others))
    if to_real(fields[-1]) is None or (found < usual[0] and usual[0][0]):
        return True
    if found < usual[-1]:
        _warn_of_cut(scanner, fields[-1])
    return False


def warn_of_cut_number(path: AnyPath, n_rows: int) -> None:
    """Warn if a file ends, without a newline, in a number that is shorter than all its peers.

    They are those above it in a table of `n_rows`, or else those before it in its line.
    """
    with scan(path) as scanner:
        scanner.skip_to(ALL_ROWS)
        if not scanner.unended:
            return
        *above, last = (_GAP.split(x) for x in scanner.last_lines(min(n_rows, _ROWS_COMPARED)))
    peers = [row[-1] for row in above] or last[:-1]
    usual = [_precision(word) for word in peers if to_real(word) is not None]
    if last[-1] and usual and min(usual)[0] and _precision(last[-1]) < min(usual):
        _warn_of_cut(scanner, last[-1])


def require_rows(scanner: Scanner, n_found: int, n_rows: int) -> None:
    """Refuse a frame that has fewer rows than were counted in it."""
    if n_found < n_rows:
        raise InputError("the file has changed since it was opened", scanner.path)


def first_repeat(ids: NDArray[Any]) -> int | None:
    """Return the first row whose id is that of an earlier row."""
    if (ids[1:] > ids[:-1]).all() or np.diff(np.sort(ids)).all():
        return None
    order = np.argsort(ids, kind="stable")
    return int(order[1:][np.diff(ids[order]) == 0].min())


def _warn_of_cut(scanner: Scanner, number: str) -> None:
    cause = f"the file ends without a newline, so its last number, {number}, may be cut"
    warn(cause, scanner.path, scanner.line)


def _precision(number: str) -> tuple[bool, bool, int]:
    """Grows with each letter that is written: has it a point, an exponent, and how much more."""
    tail = number.lstrip("+-").rpartition(".")[2]
    return "." in number, any(map(str.isalpha, tail)), len(tail)
