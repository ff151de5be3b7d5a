"""The header and the steps of an .agg file, as lists of numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Integers
from colmol.io.files.locations import AnyPath
from colmol.io.kernels.counted_lists import read_lists
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import Place, to_integer
from colmol.io.text.scanning import require_rows, scan, skip_last_frame

_STEP = re.compile(r"(?P<last>last\s+)?step\s*:?\s*(?P<number>\S*)", re.IGNORECASE)
_LIST = re.compile(r"[0-9]+\s*:[\s0-9]*")
_LONGEST_HEADER = 100


class Step(NamedTuple):
    """Where the lists of a step begin: one for each aggregate, or two with `lists_monomers`."""

    number: int
    place: Place
    n_lists: int
    lists_monomers: bool


class Lists(NamedTuple):
    """The ids of several lists, each with the index of its list, and each list's line."""

    ids: Integers
    owner: Integers
    line: NDArray[np.int64]


def index_steps(path: AnyPath) -> tuple[str, list[Step]]:
    """Return the header as one line, and the whole steps, of which there is at least one."""
    steps: list[Step] = []
    with scan(path) as scanner:
        header, first = _header(scanner)
        # Version 2 begins with its command; version 4 has that in a comment, and no monomers.
        lists_monomers = not header or not all(text.startswith("#") for text in header)
        line: str | None = first
        while line is not None and not _is_last(line):
            step = _pass_step(scanner, line, steps[-1].number if steps else 0, lists_monomers)
            if step is None:
                skip_last_frame(path, scanner.line, "ends before its last aggregate", len(steps))
                break
            steps.append(step)
            line = scanner.next_filled()
        if scanner.next_filled() is not None:
            raise scanner.error("the file goes on after its 'Last Step'")
        if not steps:
            raise scanner.error("it holds no steps")
    return " ".join(header), steps


def read_steps(path: AnyPath, steps: Sequence[Step]) -> Iterator[tuple[Lists, Lists]]:
    """Yield the molecules and the monomeric beads of the aggregates of some successive steps."""
    with scan(path, steps[0].place) as scanner:
        for step in steps:
            scanner.skip_to(step.place.lines_before)
            counts, line, ids = read_lists(scanner, step.n_lists)
            require_rows(scanner, len(counts), step.n_lists)
            owner = np.repeat(np.arange(step.n_lists, dtype=np.int32), counts)
            if step.lists_monomers:
                monomeric = owner % 2 == 1
                molecules = Lists(ids[~monomeric], owner[~monomeric] // 2, line[::2])
                yield molecules, Lists(ids[monomeric], owner[monomeric] // 2, line[1::2])
            else:
                yield Lists(ids, owner, line), Lists(ids[:0], owner[:0], line)


def _header(scanner: Scanner) -> tuple[list[str], str]:
    """Return the filled lines before the first step, and the line that begins it."""
    header: list[str] = []
    while len(header) < _LONGEST_HEADER and (line := scanner.next_line()) is not None:
        if _STEP.fullmatch(line):
            return header, line
        if _LIST.fullmatch(line):
            raise scanner.error("an aggregate comes before the first line 'Step: N'")
        header += [line] if line else []
    raise scanner.error("there is no line 'Step: N', as an .agg file has after its command")


def _is_last(line: str) -> bool:
    head = _STEP.fullmatch(line)
    return bool(head and head["last"]) or "Last Step".startswith(line)


def _pass_step(scanner: Scanner, line: str, previous: int, lists_monomers: bool) -> Step | None:
    """Pass the step that begins with this line; return None if the file ends within it."""
    head = _STEP.fullmatch(line)
    if scanner.unended and (head or "Step".startswith(line)):
        return None
    if head is None or (number := to_integer(head["number"])) is None or number < 1:
        raise scanner.unexpected("'Step: N' with N from 1, or 'Last Step'", line)
    if number <= previous:
        raise scanner.error(f"step {number} cannot follow step {previous}")
    if (count_line := scanner.next_filled()) is None:
        return None
    if (count := to_integer(count_line)) is None or count < 0:
        raise scanner.unexpected(f"the number of aggregates in step {number}", count_line)
    step = Step(number, scanner.place(), count * (1 + lists_monomers), lists_monomers)
    if scanner.skip_rows(step.n_lists, True) == step.n_lists:
        # A last line without its end may have lost digits.
        return None if scanner.unended else step
    if scanner.next_filled() is not None:
        raise scanner.error(f"step {number} ends before all its {count} aggregates are listed")
    return None
