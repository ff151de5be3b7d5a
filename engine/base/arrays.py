"""Names for the array types that the engine passes around."""

import reprlib
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Flags = NDArray[np.bool_]
Strings = NDArray[np.str_]


def as_numbers(name: str, given: object, length: int | None, *, endless: bool = False) -> Floats:
    """Return an argument as so many numbers, or with None as an array of any shape."""
    with suppress(ValueError):
        values = np.asarray(given)
        if values.dtype.kind in "iuf" and (length is None or values.shape == (length,)):
            values = values.astype(float)
            if (np.abs(values) <= (np.inf if endless else LARGEST_NUMBER)).all():
                return values
    count = {None: "finite", 2: "two", 3: "three"}.get(length, length)
    raise InputError(f"{name}={reprlib.repr(given)} must be {count} numbers")
