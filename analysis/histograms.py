"""Histograms of any number of quantities, as sums that do not depend on how frames are grouped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.analysis.geometry import MAX_BINS
from colmol.analysis.tally import Sums, totals
from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError

Range = tuple[float, float]
_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Axis:
    """Equal bins from `low` to `high`, of which the last holds its upper end too."""

    name: str
    low: float
    high: float
    count: int
    units: str = "1"

    @classmethod
    def of(cls, name: str, limits: Sequence[float], bins: int, units: str = "1") -> "Axis":
        if len(limits) != 2 or not -math.inf < limits[0] < limits[1] < math.inf:
            raise InputError(f"the range of {name} must be two rising numbers, not {limits}")
        if bins not in range(1, MAX_BINS + 1):
            raise InputError(f"bins={bins} must be a whole number from 1 to {MAX_BINS}")
        return cls(name, float(limits[0]), float(limits[1]), int(bins), units)

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.count

    @property
    def edges(self) -> Floats:
        return np.linspace(self.low, self.high, self.count + 1)

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def shells(self, dimensions: int = 3) -> Floats:
        """The volumes between spheres, or the areas between circles, whose radii are the edges."""
        return (4 / 3 if dimensions == 3 else 1) * math.pi * np.diff(self.edges**dimensions)

    def index(self, values: ArrayLike) -> NDArray[np.int64]:
        """-1 for a value that is outside, or NaN. One at an end counts in spite of rounding."""
        place = (np.asarray(values, float) - self.low) / self.width
        inside = (place >= -1e-9) & (place <= self.count + 1e-9)
        return np.where(inside, np.clip(place, 0, self.count - 1), -1).astype(np.int64)

    def coordinates(self) -> dict[str, Any]:
        by_suffix = {"": self.middles, "_low": self.edges[:-1], "_high": self.edges[1:]}
        return {self.name + x: (self.name, y, {"units": self.units}) for x, y in by_suffix.items()}


def counted(name: str, shape: Sequence[int], *indices: ArrayLike) -> Sums:
    """Count samples, each with an index for each dimension; one with a negative index is left out.

    The indices are broadcast together. `total` gives the result back.
    """
    cell, inside = _cells(shape, indices)
    return totals(
        **{name: np.bincount(cell[inside], minlength=math.prod(shape)).reshape(1, *shape)}
    )


def weighed(
    name: str, shape: Sequence[int], *indices: ArrayLike, frame: ArrayLike, weights: ArrayLike
) -> Sums:
    """Add up `weights` instead. `frame` is each sample's row in its block, from 0."""
    cell, inside = _cells(shape, indices)
    cell, inside, rows, each = np.broadcast_arrays(cell, inside, frame, weights)
    size, n_frames = math.prod(shape), int(np.max(frame, initial=0)) + 1
    by_frame = np.bincount((rows * size + cell)[inside], each[inside], n_frames * size)
    return totals(**{name: by_frame.astype(float).reshape(n_frames, *shape)})


def total(sums: Sums, name: str) -> NDArray[Any]:
    """Return what `counted`, `weighed` or `totals` added up."""
    return np.asarray(sums[name].values[0])


def _cells(
    shape: Sequence[int], indices: Sequence[ArrayLike]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"a histogram of the shape {tuple(shape)} is too large; take fewer bins")
    cell, inside = np.zeros((), np.int64), np.ones((), bool)
    for length, index in zip(shape, map(np.asarray, indices), strict=True):
        cell, inside = cell * length + index, inside & (index >= 0)
    return cell, inside
