"""The comment line of an xyz frame, in which extended xyz gives the cell and the columns."""

import re
from functools import lru_cache
from typing import NamedTuple

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import to_integer, to_real

_PAIR = re.compile(r"""\b(\w{1,20})\s*=\s*(?:"([^"]*)"|'([^']*)'|\{([^}]*)\}|(\[.*?\]\]|\S+))""")
_USUAL_COLUMNS = "species:S:1:pos:R:3"
_MOST_FIELDS = 1000


class Comment(NamedTuple):
    """`kinds` describes the fields of an atom's line to a `Scanner`."""

    cell: FrameCell
    kinds: str
    step: int | None


def parse_comment(text: str, scanner: Scanner) -> Comment:
    pairs = {key.lower(): "".join(value) for key, *value in _PAIR.findall(text)}
    periodic = set(re.findall(r"\w+", pairs.get("pbc", "t").lower())) - {"f", "false", "0"}
    try:
        cell = _cell(pairs.get("lattice") if periodic else None)
        kinds = _kinds(pairs.get("properties", _USUAL_COLUMNS))
    except InputError as cause:
        raise scanner.error(str(cause)) from None
    return Comment(cell, kinds, to_integer(pairs.get("step", "")))


def format_comment(vectors: Floats, step: int | None) -> str:
    lattice = " ".join(map(repr, vectors.ravel().tolist()))
    extended = [f'Lattice="{lattice}" Properties={_USUAL_COLUMNS}'] if vectors.any() else []
    return " ".join(extended + ([] if step is None else [f"step={step}"]))


@lru_cache(maxsize=1)
def _cell(lattice: str | None) -> FrameCell:
    if lattice is None:
        return FrameCell()
    words = re.findall(r"[^][\s,]+", lattice)
    numbers = [number for number in map(to_real, words) if number is not None]
    if not len(numbers) == len(words) == 9:
        raise InputError(f"Lattice needs nine numbers, not {lattice[:80]!r}")
    return FrameCell.from_vectors(*numbers)


@lru_cache(maxsize=1)
def _kinds(properties: str) -> str:
    words, kinds = properties.lower().split(":"), ""
    for name, width in zip(words[::3], words[2::3], strict=False):
        count = min(to_integer(width) or 0, _MOST_FIELDS)
        kinds += {"species": "w", "pos": "r"}.get(name, "-") * count
    if kinds.count("w") != 1 or kinds.count("r") != 3 or "rrr" not in kinds:
        raise InputError(f"Properties must include {_USUAL_COLUMNS}, but is {properties[:80]!r}")
    return kinds.rstrip("-")
