"""Histograms of any number of quantities, as sums that do not depend on how frames are grouped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from colmol.analysis.core.accumulators import Sums, require_room_for_sums, total, totals
from colmol.analysis.core.arguments import range_of, require_positive
from colmol.analysis.particles.geometry import ROUNDING
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_BINS
from colmol.engine.errors import InputError

_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Axis:
    """Equal bins from `low` to `high`. Each holds its lower edge.

    The last holds `high` too if the axis is `closed`. A row of a result is a running mean over
    `smooth` bins.
    """

    name: str
    low: float
    high: float
    count: int
    width: float  # kept as given, since a quotient would move the edges by rounding
    units: str = "1"
    closed: bool = True
    smooth: int = 1

    @classmethod
    def of(cls, name: str, limits: Sequence[float], bins: int, units: str = "1") -> "Axis":
        """Cut a closed range into so many bins."""
        low, high = range_of(name, limits)
        if bins not in range(1, MOST_BINS + 1):
            raise InputError(f"bins={bins} must be a whole number from 1 to {MOST_BINS}")
        return cls(name, low, high, int(bins), (high - low) / int(bins), units)

    @classmethod
    def up_to(cls, r_max: float, width: float, smooth: int = 1, units: str = "1") -> "Axis":
        """Take the bins [k, k + 1) × width of the distance r that fit below `r_max`."""
        require_positive("bin_width", width)
        require_positive("r_max", r_max)
        if not 1 <= (fitting := r_max / width * ROUNDING) <= MOST_BINS:
            raise InputError(
                f"bin_width={width:g} must cut r_max={r_max:g} into 1 to {MOST_BINS} bins"
            )
        if smooth not in range(1, (count := int(fitting)) + 1):
            raise InputError(f"smooth={smooth} must be from 1 to the {count} bins")
        return cls("r", 0, count * width, count, width, units, closed=False, smooth=int(smooth))

    @property
    def settings(self) -> dict[str, float]:
        """The arguments of `up_to`, as a result records them."""
        return {"r_max": self.high, "bin_width": self.width, "smooth": self.smooth}

    @property
    def edges(self) -> Floats:
        return np.append(self.low + np.arange(self.count) * self.width, self.high)

    @property
    def midpoints(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def shells(self, dimensions: int = 3) -> Floats:
        """The volumes between spheres, or the areas between circles, whose radii are the edges."""
        return (4 / 3 if dimensions == 3 else 1) * math.pi * np.diff(self.edges**dimensions)

    def index(self, values: ArrayLike) -> NDArray[np.int64]:
        """-1 for a value that is outside, or NaN. The ends of a closed axis allow for rounding."""
        place = (np.asarray(values, float) - self.low) / self.width
        if self.closed:
            inside = (place >= -1e-9) & (place <= self.count + 1e-9)
        else:
            inside = (place >= 0) & (place < self.count)
        return np.where(inside, np.clip(place, 0, self.count - 1), -1).astype(np.int64)

    def smoothed(self, values: NDArray[Any]) -> Floats:
        """Return the running mean along the last dimension."""
        if self.smooth == 1:
            return np.asarray(values, float)
        means: Floats = sliding_window_view(values, self.smooth, axis=-1).mean(axis=-1)
        return means

    def coordinates(self) -> dict[str, Any]:
        """The centre and the edges of each row of a result."""
        edges = self.edges
        low, high = edges[: -self.smooth], edges[self.smooth :]
        by_suffix = {"": (low + high) / 2, "_low": low, "_high": high}
        return {self.name + x: (self.name, y, {"units": self.units}) for x, y in by_suffix.items()}


def histogram(name: str, shape: Sequence[int], *indices: ArrayLike) -> Sums:
    """Count samples, each with an index for each dimension; one with a negative index is left out.

    The indices are broadcast together. `total` gives the result back.
    """
    cell, inside = _cells(shape, indices)
    return totals(
        **{name: np.bincount(cell[inside], minlength=math.prod(shape)).reshape(1, *shape)}
    )


def weighted_histogram(
    name: str, shape: Sequence[int], *indices: ArrayLike, frame: ArrayLike, weights: ArrayLike
) -> Sums:
    """Add up `weights` instead. `frame` is each sample's row in its block, from 0."""
    cell, inside = _cells(shape, indices)
    cell, inside, rows, each = np.broadcast_arrays(cell, inside, frame, weights)
    size, n_frames = math.prod(shape), int(np.max(frame, initial=0)) + 1
    require_room_for_sums(size * n_frames, copies=2)
    by_frame = np.bincount((rows * size + cell)[inside], each[inside], n_frames * size)
    return totals(**{name: by_frame.astype(float).reshape(n_frames, *shape)})


def _cells(
    shape: Sequence[int], indices: Sequence[ArrayLike]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    _require_room(shape)
    cell, inside = np.zeros((), np.int64), np.ones((), bool)
    for length, index in zip(shape, map(np.asarray, indices), strict=True):
        cell, inside = cell * length + index, inside & (index >= 0)
    return cell, inside


def empty_histogram(*shape: int) -> NDArray[np.int64]:
    _require_room(shape)
    return np.zeros(shape, np.int64)


def add_counts(counts: NDArray[np.int64], *indices: NDArray[Any]) -> None:
    """Count samples into a histogram; one with a negative index is left out."""
    counts += total(histogram("count", counts.shape, *indices), "count")


def _require_room(shape: Sequence[int]) -> None:
    what = f"a histogram of the shape {tuple(shape)}"
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"{what} is too large; take fewer bins")
    require_room_for_sums(math.prod(shape))
