"""The comment line of an xyz frame, in which extended xyz gives the cell, clock and columns."""

import re
from functools import lru_cache
from typing import NamedTuple

from colmol.engine.errors import InputError
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import to_integer, to_real

_PAIR = re.compile(r"""\b(\w{1,20})\s*=\s*(?:"([^"]*)"|'([^']*)'|\{([^}]*)\}|(\[.*?\]\]|\S+))""")
# As LAMMPS's `dump xyz` has it.
_PLAIN_STEP = re.compile(r"Atoms\. Timestep: *([0-9]+)")
USUAL_COLUMNS = "species:S:1:pos:R:3"
_MOST_FIELDS = 1000
# For each spelling: what the column is, and a letter for each of its fields.
_PROPERTIES = {
    spelling: (meaning, kinds)
    for spellings, meaning, kinds in (
        ("species", "name", "w"),
        ("pos", "position", "rrr"),
        ("vel velo velocity velocities momenta", "velocity", "rrr"),
        ("force forces", "force", "rrr"),
        ("mass masses", "mass", "r"),
        ("charge charges initial_charges", "charge", "r"),
        ("type", "type", "i"),
        ("z", "element", "i"),
    )
    for spelling in spellings.split()
}


class Layout(NamedTuple):
    """`kinds` describes an atom's line to a `Scanner`, and `columns` the table that this fills."""

    kinds: str
    columns: dict[str, slice]
    velocity_name: str


class Comment(NamedTuple):
    cell: FrameCell
    corner: tuple[float, ...] | None
    layout: Layout
    step: int | None
    time: float | None
    from_lammps: bool
    time_unit: str
    unwrapped: bool


def parse_comment(text: str, scanner: Scanner) -> Comment:
    pairs = {key.lower(): "".join(value) for key, *value in _PAIR.findall(text)}
    periodic = _any_true(pairs.get("pbc", "t"))
    try:
        cell = _cell(pairs.get("lattice") if periodic else None)
        layout = _layout(pairs.get("properties", USUAL_COLUMNS))
    except InputError as cause:
        raise scanner.error(str(cause)) from None
    plain = _PLAIN_STEP.search(text)
    step = to_integer(pairs.get("step") or pairs.get("timestep") or (plain[1] if plain else ""))
    return Comment(
        cell,
        _numbers(pairs.get("origin", ""), 3) if cell.periodic else None,
        layout,
        step if step is not None and abs(step) < 2**63 else None,
        to_real(pairs.get("time", "")),
        "timestep" in pairs and "step" not in pairs and step is not None,
        pairs.get("time_unit", "").lower(),
        _any_true(pairs.get("unwrapped", "")),
    )


@lru_cache(maxsize=4)
def _any_true(flags: str) -> bool:
    return bool(set(re.findall(r"\w+", flags.lower())) - {"f", "false", "0"})


@lru_cache(maxsize=2)
def _numbers(text: str, count: int) -> tuple[float, ...] | None:
    words = re.findall(r"[^][\s,]+", text)
    numbers = tuple(number for number in map(to_real, words) if number is not None)
    return numbers if len(numbers) == len(words) == count else None


@lru_cache(maxsize=1)
def _cell(lattice: str | None) -> FrameCell:
    if lattice is None:
        return FrameCell()
    if (numbers := _numbers(lattice, 9)) is None:
        raise InputError(f"Lattice needs nine numbers, not {lattice[:80]!r}")
    return FrameCell.from_vectors(*numbers)


@lru_cache(maxsize=1)
def _layout(properties: str) -> Layout:
    words, kinds, velocity_name = properties.lower().split(":"), "", ""
    columns: dict[str, slice] = {}
    for name, sort, width in zip(words[::3], words[1::3], words[2::3], strict=False):
        count = min(to_integer(width) or 0, _MOST_FIELDS)
        meaning, letters = _PROPERTIES.get(name, ("", ""))
        numeric = sort == "i" or (sort == "r" and letters != "i")
        if meaning in ("", *columns) or len(letters) != count or not (numeric or letters == "w"):
            kinds += "-" * count
            continue
        first = len(kinds.replace("-", ""))
        kinds, columns[meaning] = kinds + letters, slice(first, first + count)
        velocity_name = name if meaning == "velocity" else velocity_name
    if "position" not in columns or not {"name", "element"} & {*columns}:
        raise InputError(f"Properties must include {USUAL_COLUMNS}, but is {properties[:80]!r}")
    return Layout(kinds.rstrip("-"), columns, velocity_name)
