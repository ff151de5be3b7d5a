"""The header and the steps of an .agg file, as lists of numbers."""

import re
from typing import NamedTuple

import numpy as np

from colmol.engine.arrays import Integers
from colmol.io.kernels.counted_lists import parse_lists
from colmol.io.text import Lines, Offset, to_integer

_STEP = re.compile(r"(?P<last>last\s+)?step\s*:?\s*(?P<number>\S*)\s*", re.IGNORECASE)
_LONGEST_HEADER = 100
_LINES_AT_ONCE = 4096


class CutShortError(Exception):
    """The file ends within a step."""


class Header(NamedTuple):
    command: str
    lists_monomers: bool
    end: Offset


class Lists(NamedTuple):
    """The numbers of several lists, each with the index of its list, and each list's line."""

    ids: Integers
    owner: Integers
    line: Integers


class Step(NamedTuple):
    """The text of one step: a line for each aggregate, or two with `lists_monomers`."""

    number: int
    text: str
    first_line: int
    n_lists: int
    lists_monomers: bool

    def parse(self, lines: Lines) -> tuple[Lists, Lists]:
        """Return the molecules and the monomeric beads of the aggregates."""
        text = self.text.encode()
        counts, rows = np.empty((2, self.n_lists), np.int32)
        ids = np.empty(len(text) // 2 + 1, np.int32)
        if (bad := parse_lists(text, counts, rows, ids)) >= 0:
            found = self.text.split("\n")[bad].strip()
            shown = found if len(found) < 50 else f"{found[:47]}..."
            cause = f"expected a count, a colon and that many ids, not '{shown}'"
            raise lines.error(cause, self.first_line + bad)
        ids, rows = ids[: counts.sum()], rows + self.first_line
        owner = np.repeat(np.arange(self.n_lists, dtype=np.int32), counts)
        if not self.lists_monomers:
            return Lists(ids, owner, rows), Lists(ids[:0], owner[:0], rows)
        monomeric = owner % 2 == 1
        return (
            Lists(ids[~monomeric], owner[~monomeric] // 2, rows[::2]),
            Lists(ids[monomeric], owner[monomeric] // 2, rows[1::2]),
        )


def read_header(lines: Lines) -> Header:
    """Version 2 begins with its command; version 4 has that in a comment, and no monomers."""
    header: list[str] = []
    while len(header) < _LONGEST_HEADER:
        end = lines.offset()
        if (line := lines.next_filled()) is None:
            break
        if _STEP.fullmatch(line):
            commented = bool(header) and all(text.startswith("#") for text in header)
            return Header(" ".join(header), not commented, end)
        header.append(line)
    raise lines.error("there is no line 'Step: N', as an .agg file has after its command")


def read_step(lines: Lines, lists_monomers: bool) -> Step | None:
    """Return the next step, or None after the last."""
    if (line := lines.next_filled()) is None:
        return None
    head, head_line = _STEP.fullmatch(line), lines.number
    if (head and head["last"]) or "Last Step".startswith(line.strip()):
        if lines.next_filled() is not None:
            raise lines.error("the file goes on after its 'Last Step'")
        return None
    count_line = lines.next_filled()
    if count_line is None and (head or "Step".startswith(line.strip())):
        raise CutShortError
    number = to_integer(head["number"]) if head else None
    if number is None or number < 1:
        cause = f"expected 'Step: N' with N from 1, or 'Last Step', not '{line.strip()[:50]}'"
        raise lines.error(cause, head_line)
    count = to_integer((count_line or "").strip())
    if count is None or count < 0:
        raise lines.error(f"expected the number of aggregates in step {number}")
    first_line, n_lists = lines.number + 1, count * (1 + lists_monomers)
    return Step(number, _list_lines(lines, n_lists, number), first_line, n_lists, lists_monomers)


def _list_lines(lines: Lines, n_lists: int, step: int) -> str:
    parts, missing = [], n_lists
    while missing:
        taken = lines.take(min(missing, _LINES_AT_ONCE))
        text = "".join(taken)
        if "Step" in text:
            early = next(row for row, line in enumerate(taken) if "Step" in line)
            cause = f"step {step} ends here, with fewer aggregates than it announces"
            raise lines.error(cause, lines.number - len(taken) + early + 1)
        # A last line without its end may have lost digits.
        if not text.endswith("\n"):
            raise CutShortError
        missing -= len(taken) - sum(map(str.isspace, taken))
        parts.append(text)
    return "".join(parts)
