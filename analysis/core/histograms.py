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
    """Equal bins from `low` to `high`, of which the last holds its upper end too."""

    name: str
    low: float
    high: float
    count: int
    units: str = "1"

    @classmethod
    def of(cls, name: str, limits: Sequence[float], bins: int, units: str = "1") -> "Axis":
        low, high = range_of(name, limits)
        if bins not in range(1, MOST_BINS + 1):
            raise InputError(f"bins={bins} must be a whole number from 1 to {MOST_BINS}")
        return cls(name, low, high, int(bins), units)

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


@dataclass(frozen=True)
class Bins:
    """Bin k covers [k, k + 1) × width. A row of a result is a running mean over `smooth` bins."""

    width: float
    count: int
    smooth: int = 1

    @classmethod
    def up_to(cls, r_max: float, width: float, smooth: int = 1) -> "Bins":
        require_positive("bin_width", width)
        require_positive("r_max", r_max)
        if not 1 <= (count := r_max / width * ROUNDING) <= MOST_BINS:
            raise InputError(
                f"bin_width={width:g} must cut r_max={r_max:g} into 1 to {MOST_BINS} bins"
            )
        if smooth not in range(1, int(count) + 1):
            raise InputError(f"smooth={smooth} must be from 1 to the {int(count)} bins")
        return cls(width, int(count), int(smooth))

    @property
    def settings(self) -> dict[str, float]:
        return {"r_max": self.count * self.width, "bin_width": self.width, "smooth": self.smooth}

    @property
    def shells(self) -> Floats:
        return 4 / 3 * math.pi * np.diff((np.arange(self.count + 1) * self.width) ** 3)

    def smoothed(self, values: NDArray[Any]) -> Floats:
        """Return the running mean along the last axis."""
        means: Floats = sliding_window_view(values, self.smooth, axis=-1).mean(axis=-1)
        return means

    def coordinates(self, units: str, name: str = "r") -> dict[str, Any]:
        edges = np.arange(self.count + 1) * self.width
        low, high = edges[: -self.smooth], edges[self.smooth :]
        by_name = {name: (low + high) / 2, f"{name}_low": low, f"{name}_high": high}
        return {label: (name, values, {"units": units}) for label, values in by_name.items()}


def no_counts(*shape: int) -> NDArray[np.int64]:
    _require_room(shape)
    return np.zeros(shape, np.int64)


def add_counts(counts: NDArray[np.int64], *indices: NDArray[Any]) -> None:
    """Count samples into a histogram; one with a negative index is left out."""
    counts += total(counted("count", counts.shape, *indices), "count")


def _require_room(shape: Sequence[int]) -> None:
    what = f"a histogram of the shape {tuple(shape)}"
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"{what} is too large; take fewer bins")
    require_room_for_sums(math.prod(shape))
