"""Checks of the kinds of argument that many analyses take."""

import numbers
from collections.abc import Iterable, Sequence

import numpy as np

from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, require_kind

Names = str | Sequence[str]
Range = tuple[float, float]


def require_positive(name: str, value: float) -> None:
    require_kind(name, value, numbers.Real, "a positive number")
    if not 1 / LARGEST_NUMBER <= float(value) <= LARGEST_NUMBER:
        sizes = f", from {1 / LARGEST_NUMBER:g} to {LARGEST_NUMBER:g}" if 0 < value < np.inf else ""
        raise InputError(f"{name}={value:g} must be a positive number{sizes}")


def range_of(name: str, limits: Sequence[float]) -> Range:
    ends = numbers_of(f"the range of {name}", limits)
    if len(ends) != 2 or not ends[1] - ends[0] >= 1 / LARGEST_NUMBER:
        raise InputError(f"the range of {name} must be two rising numbers, not {limits}")
    return ends[0], ends[1]


def radii_of(radii: Sequence[float]) -> tuple[float, ...]:
    distinct = tuple(dict.fromkeys(numbers_of("the radii", radii)))
    if min(distinct) < 1 / LARGEST_NUMBER:
        raise InputError(f"the radii must be positive numbers, not {radii}")
    return distinct


def numbers_of(what: str, given: Sequence[float]) -> list[float]:
    """Take one number or more."""
    values = np.atleast_1d(np.asarray(given, object)).tolist()
    real = all(isinstance(x, numbers.Real) and abs(float(x)) <= LARGEST_NUMBER for x in values)
    if not (values and real):
        wanted = f"one or more numbers, of a size up to {LARGEST_NUMBER:g}"
        raise InputError(f"{what} must hold {wanted}, not {given}")
    return [float(x) for x in values]


def listed(names: str | Sequence[str | int]) -> list[str]:
    """Take one name or number, or several; return each once."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return list(dict.fromkeys(map(str, names if several else [names])))
