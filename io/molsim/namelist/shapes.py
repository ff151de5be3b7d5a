"""Which elements of a variable an assignment fills, and in which order."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from colmol.io.molsim.namelist.grammar import Assignment, Value
from colmol.io.text.lines import to_integer

Index = tuple[int, ...]

# The extent of a dimension that MOLSIM makes larger than any input needs.
AMPLE = 1_000_000


class Variable(NamedTuple):
    """`components` has the one name "" unless the type is derived. An empty dimension stands for
    one whose extent follows from other groups."""

    components: Mapping[str, type[Value]]
    dimensions: tuple[range, ...]


class Element(NamedTuple):
    subscripts: Index
    component: str
    kind: type[Value]


class ShapeError(Exception):
    """An assignment does not fit its variable."""


def elements(variable: Variable, assignment: Assignment, rows: int | None) -> Iterator[Element]:
    """A section is filled; from one element a list runs on, with the first index fastest."""
    components = variable.components
    if assignment.component is not None:
        if (name := assignment.component.lower()) not in components:
            known = ", ".join(components) or "none"
            raise ShapeError(f"there is no component '{name}'; it has {known}")
        components = {name: components[name]}
    dimensions = [extent or range(1, (rows or AMPLE) + 1) for extent in variable.dimensions]
    first = [0] * len(dimensions)
    if assignment.subscripts is not None:
        subscripts = assignment.subscripts.split(",")
        if len(subscripts) != len(dimensions):
            raise ShapeError(f"the number of its indices is {len(dimensions)}")
        chosen = [_section(*pair) for pair in zip(subscripts, dimensions, strict=True)]
        if ":" in assignment.subscripts:
            dimensions = chosen
        else:
            first = [whole.index(one[0]) for whole, one in zip(dimensions, chosen, strict=True)]
    return (
        Element(index, *component)
        for index in _column_major(dimensions, first)
        for component in components.items()
    )


def _section(subscript: str, extent: range) -> range:
    words = [word.strip() for word in subscript.split(":")]
    if len(words) == 1:
        words = [words[0] or "?"] * 2
    defaults = (extent[0], extent[-1], 1)
    numbers = [
        to_integer(word) if word else default
        for word, default in zip([*words, ""], defaults, strict=False)
    ]
    start, end, stride = numbers
    if len(words) > 3 or start is None or end is None or not stride:
        raise ShapeError(f"'{subscript.strip()[:40]}' is no index")
    for index in (start, end):
        if index not in extent:
            raise ShapeError(f"the index {index} is not from {extent[0]} to {extent[-1]}")
    if not (section := range(start, end + (1 if stride > 0 else -1), stride)):
        raise ShapeError(f"the section {subscript.strip()} is empty")
    return section


def _column_major(dimensions: Sequence[range], first: Sequence[int]) -> Iterator[Index]:
    at = list(first)
    while True:
        yield tuple(extent[place] for extent, place in zip(dimensions, at, strict=True))
        for axis, extent in enumerate(dimensions):
            at[axis] = (at[axis] + 1) % len(extent)
            if at[axis]:
                break
        else:
            return
