"""Checks of the numbers that a caller gives."""

import math
import numbers
from typing import cast

from colmol.engine.base.limits import excess
from colmol.engine.errors import InputError


def require_count(name: str, value: object, lowest: int, highest: int = 2**63 - 1) -> None:
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name}={value!r} must be a whole number from {lowest} to {highest:.3g}")


def require_number(name: str, value: object, *, above: float = -math.inf) -> None:
    if not isinstance(value, numbers.Real) or not above < cast(float, value) < math.inf:
        wanted = "finite" if above == -math.inf else f"above {above:g}"
        raise InputError(f"{name}={value!r} must be a number that is {wanted}")
    if cause := excess(cast(float, value)):
        raise InputError(f"{name}={value!r} {cause}")


def require_not_negative(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= cast(float, value) < math.inf:
        raise InputError(f"{name}={value!r} must be a number from 0 up")
    require_number(name, value)
