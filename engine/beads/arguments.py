"""A check that the builders share."""

import math
import numbers

from colmol.engine.errors import InputError


def require_not_negative(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name}={value!r} must be a number from 0 up")
