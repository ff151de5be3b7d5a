"""The time between frames, and sums over pairs of frames by their lag."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import xarray as xr

from colmol.analysis.core.arguments import require_positive
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_BINS, MOST_STEPS, require_at_most
from colmol.engine.base.memory_budget import require_bytes
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError, InputWarning

_LAGS_IN_RUN = 100
_VALUES_IN_CACHE = 1 << 15


@dataclass(frozen=True)
class Lags:
    """The lags from 0 to `last` frames. A run correlates windows of `window` frames."""

    last: int
    spacing: float
    units: str
    window: int | None

    @classmethod
    def of(cls, frames: xr.Dataset, max_lag: int | None, dt: float | None) -> "Lags":
        if max_lag is not None:
            require_count("max_lag", max_lag, 1, MOST_STEPS)
        if (n_frames := frames.sizes["frame"]) < 2:
            raise InputError("one frame has no history; save more frames, or choose more of them")
        spacing, units = _spacing(frames, dt)
        if frames.encoding.get("planning"):
            last = int(max_lag or _LAGS_IN_RUN)
            require_at_most("lags", last, MOST_BINS)
            require_bytes("a window of frames", 4 * last * frames["position"].nbytes)
            return cls(last, spacing, units, 2 * last)
        return cls(int(min(max_lag or n_frames, n_frames - 1)), spacing, units, None)

    @property
    def values(self) -> Floats:
        return np.arange(self.last + 1, dtype=np.float64) * self.spacing

    def times(self, units: str) -> str:
        """The units of something's integral over the lags."""
        return " ".join(x for x in (units, self.units) if x != "1") or "1"

    def rate(self, units: str) -> str:
        return units if self.units == "1" else f"{units}/{self.units}"


def _spacing(frames: xr.Dataset, dt: float | None) -> tuple[float, str]:
    clocks = (x for x in ("time", "step") if x in frames and np.ptp(frames[x].values) > 0)
    clock = next(clocks, "frame")
    spacing = _even_spacing(frames, clock)
    if doubt := frames.encoding.get("unsure_units"):
        warnings.warn(doubt, InputWarning, stacklevel=4)
    if dt is not None:
        require_positive("dt", dt)
        reduced = "position" in frames and frames["position"].attrs.get("units") == "1"
        return dt * _even_spacing(frames, "frame"), "1" if reduced else "ps"
    if clock == "step" and (unknown := frames.encoding.get("unknown_time")):
        cause = f"{unknown}, so lags count steps; give dt, the time between two frames in ps"
        warnings.warn(cause, InputWarning, stacklevel=4)
    if clock == "frame":
        cause = "the frames have no times, so lags count frames; give dt, the time between two"
        warnings.warn(cause, InputWarning, stacklevel=4)
    return spacing, str(frames["time"].attrs.get("units", "ps")) if clock == "time" else clock


def _even_spacing(frames: xr.Dataset, clock: str) -> float:
    values = frames[clock].values
    gaps = np.diff(values.astype(float))
    rounding = np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    slack = 1e-3 * gaps[0] + 2 * rounding if values.dtype.kind == "f" else 0
    if (uneven := ~(np.abs(gaps - gaps[0]) <= slack) | (gaps <= 0)).any():
        at = int(uneven.argmax())
        raise InputError(
            f"the time steps are uneven: the {clock} advances by {gaps[0]:g} at first, and by "
            f"{gaps[at]:g} before frame {frames['frame'].values[at + 1]}; choose evenly spaced "
            "frames with start, stop and stride"
        )
    return (float(values[-1]) - float(values[0])) / len(gaps)


class LagSums(NamedTuple):
    """Sums over items and over pairs of frames, by channel and lag."""

    products: Floats  # of the earlier value and the later one
    ends: Floats  # of both values, or of their squares
    n_pairs: Floats  # by lag


@dataclass(frozen=True)
class PowerSpectrum:
    """What adds up over items, by channel: the power spectrum, and the series or its square."""

    spectrum: Floats
    series: Floats
    n_items: int

    @classmethod
    def of(cls, series: Floats, last_lag: int, squares: bool) -> "PowerSpectrum":
        """The series are by item, channel and frame."""
        n_items, n_channels, n_frames = series.shape
        size = _padded(n_frames, last_lag)
        parts = np.zeros((n_channels, size // 2 * 2 + 2))
        step = max(1, _VALUES_IN_CACHE // (n_channels * n_frames))
        padded = np.zeros((min(step, n_items), n_channels, size))
        for first in range(0, n_items, step):
            own = padded[: n_items - first]
            own[..., :n_frames] = series[first : first + step]
            parts += _squared(scipy.fft.rfft(own).view(float))
        total = _squared(series) if squares else series.sum(axis=0)
        return cls(parts[:, ::2] + parts[:, 1::2], total, n_items)

    def __add__(self, other: "PowerSpectrum") -> "PowerSpectrum":
        return PowerSpectrum(
            self.spectrum + other.spectrum, self.series + other.series, self.n_items + other.n_items
        )

    def by_lag(self, last_lag: int) -> LagSums:
        """Lags that are longer than the series get zeros."""
        n_frames = self.series.shape[1]
        reached = min(last_lag + 1, n_frames)
        products, ends = np.zeros((2, len(self.series), last_lag + 1))
        products[:, :reached] = scipy.fft.irfft(self.spectrum, _padded(n_frames, last_lag))[
            :, :reached
        ]
        both = (self.series + self.series[:, ::-1]).cumsum(axis=1)
        ends[:, :reached] = both[:, ::-1][:, :reached]
        count = self.n_items * np.maximum(n_frames - np.arange(last_lag + 1.0), 0)
        return LagSums(products, ends, count)


def _padded(n_frames: int, last_lag: int) -> int:
    """So many zeros follow a series that its end is not correlated with its start."""
    return int(scipy.fft.next_fast_len(n_frames + min(last_lag, n_frames), real=True))


def _squared(values: Floats) -> Any:
    return np.einsum("ick,ick->ck", values, values)
