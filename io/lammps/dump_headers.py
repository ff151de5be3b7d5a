"""The `ITEM:` lines that come before the atoms in each frame of a LAMMPS dump."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import Place, to_integer, to_real


class Box(NamedTuple):
    cell: FrameCell
    origin: tuple[float, ...]
    has_walls: bool


class Header(NamedTuple):
    """`line` is the frame's first line, and `start` the place of its first atom."""

    line: int
    start: Place
    n_rows: int
    columns: tuple[str, ...]
    box: Box
    step: int | None
    time: float | None


class CutShort(Exception):
    """The file ends within a header."""


def read_header(scanner: Scanner, item: str) -> Header:
    """Read on from `item`, the first line of a frame."""
    line, n_rows, box, step, time = scanner.line, None, None, None, None
    while (words := _item(scanner, item))[0] != "ATOMS":
        if words == ["TIMESTEP"]:
            step = _integer(scanner, "a step", 2**63)
        elif words == ["NUMBER", "OF", "ATOMS"]:
            n_rows = _integer(scanner, f"a number of atoms up to {MOST_ATOMS:,}", MOST_ATOMS)
        elif words[:2] == ["BOX", "BOUNDS"]:
            box = _read_box(scanner, words[2:])
        elif words == ["TIME"]:
            (time,) = _reals(scanner, 1, "a time")
        elif words == ["UNITS"]:
            _next(scanner)
        else:
            raise scanner.unexpected("an ITEM of a dump of atoms", item)
        item = _next(scanner)
    if n_rows is None or box is None:
        raise scanner.error("a frame needs NUMBER OF ATOMS and BOX BOUNDS before its atoms")
    return Header(line, scanner.place(), n_rows, _shared(tuple(words[1:])), box, step, time)


@lru_cache(maxsize=1)
def _shared(columns: tuple[str, ...]) -> tuple[str, ...]:
    """Let a million frames refer to one tuple."""
    return columns


def _item(scanner: Scanner, line: str) -> list[str]:
    if scanner.unended:
        raise CutShort
    if not line.startswith("ITEM:") or not (words := line[5:].split()):
        raise scanner.unexpected("a line that begins with 'ITEM:'", line)
    return words


def _next(scanner: Scanner) -> str:
    if (line := scanner.next_filled()) is None or scanner.unended:
        raise CutShort
    return line


def _integer(scanner: Scanner, what: str, highest: int) -> int:
    value = to_integer((line := _next(scanner)).partition(" ")[0])
    if value is None or not 0 <= value <= highest:
        raise scanner.unexpected(what, line)
    return value


def _reals(scanner: Scanner, count: int, what: str) -> tuple[float, ...]:
    words = (line := _next(scanner)).split()
    numbers = tuple(number for number in map(to_real, words) if number is not None)
    if not len(numbers) == len(words) == count:
        raise scanner.unexpected(what, line)
    return numbers


def _read_box(scanner: Scanner, flags: list[str]) -> Box:
    width = 4 if "abc" in flags else 3 if "xy" in flags else 2
    rows = tuple(_reals(scanner, width, f"{width} numbers of the box") for _ in range(3))
    has_walls = any(len(flag) == 2 and set(flag) <= set("fsm") for flag in flags)
    try:
        return _box(rows, has_walls)
    except InputError as cause:
        raise scanner.error(str(cause)) from None


@lru_cache(maxsize=1)
def _box(rows: tuple[tuple[float, ...], ...], has_walls: bool) -> Box:
    table = np.array(rows)
    if table.shape[1] == 4:
        return Box(
            FrameCell.from_vectors(*table[:, :3].flat), tuple(table[:, 3].tolist()), has_walls
        )
    # The bounds of a tilted box are those of the upright box around it.
    xy, xz, yz = table[:, 2] if table.shape[1] == 3 else (0.0, 0.0, 0.0)
    low = table[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    a, b, c = table[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0] - low
    if min(a, b, c) <= 0:
        raise InputError("each upper bound of the box must lie above the lower one")
    cell = FrameCell.from_vectors(a, 0, 0, xy, b, 0, xz, yz, c)
    return Box(cell, tuple(low.tolist()), has_walls)
