"""Sums over frames that have the same bits however the frames are grouped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.engine.base.memory_budget import require_bytes
from colmol.engine.errors import InputError

# A real number is kept as whole multiples of these, since integers add up in any order.
_PLACES = 2.0 ** np.arange(96, -129, -32)


# Each block of frames for the errors has its own sums, and its own result.
_COPIES_OF_SUMS = 40


@dataclass(frozen=True)
class Accumulator:
    """Sums for each of some `keys`, which are sorted rows of integers."""

    keys: NDArray[np.int64]
    digits: NDArray[np.int64]
    real: bool

    @property
    def values(self) -> NDArray[Any]:
        """The sums, with the keys along the first axis."""
        return np.sum(self.digits * _PLACES, axis=-1) if self.real else self.digits

    @classmethod
    def merged(cls, parts: Sequence["Accumulator"]) -> "Accumulator":
        groups = _Groups(np.concatenate([part.keys for part in parts]))
        require_room_for_sums(len(groups.keys) * math.prod(parts[0].digits.shape[1:]), copies=20)
        digits = np.concatenate([part.digits for part in parts])
        return cls(groups.keys, groups.add(digits), parts[0].real)

    def widened_to(self, other: "Accumulator") -> "Accumulator":
        """Return these sums with zeros for the keys that only the other has."""
        return Accumulator.merged(
            [self, Accumulator(other.keys, np.zeros_like(other.digits), self.real)]
        )


Sums = dict[str, Accumulator]


def require_room_for_sums(count: int, copies: int = _COPIES_OF_SUMS) -> None:
    """Refuse before the system runs out of memory, and kills the process."""
    require_bytes("the sums", 8 * count * copies, "take fewer bins or groups")


def tally(key: ArrayLike, frame: ArrayLike, /, **samples: ArrayLike) -> Sums:
    """Add up samples by their key, which is an integer or a row of them.

    Each sample comes from a frame. Real numbers are rounded only in adding up those of one frame.
    """
    by_frame = _Groups(np.column_stack([key, frame]).astype(np.int64))
    by_key = _Groups(by_frame.keys[:, :-1])
    sums = {}
    for name, given in samples.items():
        values = np.asarray(given)
        real = values.dtype.kind == "f"
        added = by_frame.add(values if real else values.astype(np.int64))
        sums[name] = Accumulator(by_key.keys, by_key.add(_digits(added) if real else added), real)
    return sums


def totals(**by_frame: ArrayLike) -> Sums:
    """Add up values along their first axis, under the one key 0."""
    sums: Sums = {}
    for name, values in by_frame.items():
        n_frames = len(np.asarray(values))
        sums |= tally(np.zeros(n_frames), np.arange(n_frames), **{name: values})
    return sums


def merged(parts: Sequence[Sums]) -> Sums:
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: Accumulator.merged([part[name] for part in parts if name in part]) for name in names
    }


def ratio(above: ArrayLike, below: ArrayLike) -> NDArray[np.float64]:
    """Divide along the first axes; a mean of nothing is NaN."""
    numerator, denominator = np.asarray(above, float), np.asarray(below, float)
    denominator = denominator.reshape(
        denominator.shape + (1,) * (numerator.ndim - denominator.ndim)
    )
    quotient: NDArray[np.float64] = numerator / np.where(denominator == 0, np.nan, denominator)
    return quotient


class _Groups:
    def __init__(self, keys: NDArray[np.int64]) -> None:
        self._order = np.lexsort(keys.T[::-1])
        ordered = keys[self._order]
        differs = np.ones(len(keys), bool)
        differs[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
        self._starts = np.flatnonzero(differs)
        self.keys = ordered[self._starts]

    def add(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values[self._order], self._starts) if len(values) else values


def _digits(values: NDArray[np.float64]) -> NDArray[np.int64]:
    if not (np.abs(values) < _PLACES[0] * 2**32).all():
        raise InputError("a value is not finite, or is too large to be averaged")
    require_room_for_sums(values.size * len(_PLACES), copies=3)
    digits, rest = np.empty((*values.shape, len(_PLACES)), np.int64), values
    for i, place in enumerate(_PLACES):
        digits[..., i] = whole = np.trunc(rest / place)
        rest = rest - whole * place
    return digits


def total(sums: Sums, name: str) -> NDArray[Any]:
    """Return what `totals` or a histogram added up."""
    return np.asarray(sums[name].values[0])
