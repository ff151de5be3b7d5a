"""Sets of atoms as text, numbered from 1: `1-60,75`."""

import re

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError

_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def parse_ranges(what: str, text: str, n_atoms: int) -> Integers:
    """Return indices, which count from 0."""
    ranges = []
    for word in text.replace(",", " ").split() or [text]:
        if not (match := _RANGE.fullmatch(word)):
            raise InputError(f"{what}: '{word}' is neither an atom's number nor a range like 1-60")
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last <= n_atoms:
            raise InputError(f"{what}: '{word}' must run upwards within the atoms 1-{n_atoms}")
        ranges.append(np.arange(first - 1, last, dtype=np.int32))
    return np.concatenate(ranges)


def format_ranges(indices: Integers) -> str:
    runs = np.split(indices + 1, np.flatnonzero(np.diff(indices) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
