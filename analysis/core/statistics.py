"""Means of correlated series, with their errors."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError

_MIN_BLOCKS = 4


def block_average(values: ArrayLike) -> tuple[float, float]:
    """Return the mean of a time series and its standard error; that is NaN for a single value.

    Blocks double in length m until m³ > 2 N (e / e₁)⁴, where e₁ is the error of single values and
    e the largest so far: from there on, the noise in the error outweighs its bias. That bias falls
    as 1/m, so e² is extrapolated to endless blocks from the two lengths before. A series too short
    to get there gives e, which is then likely to be too low.
    """
    series = np.asarray(values, float)
    if series.ndim != 1 or not series.size:
        raise InputError(f"a series of numbers is needed, not an array of shape {series.shape}")
    mean = float(series.mean())
    if series.size == 1:
        return mean, math.nan
    blocks, length, errors = series, 1, [standard_error(series)]
    while errors[0] > 0 and len(blocks) >= 2 * _MIN_BLOCKS:
        blocks, length = blocks[len(blocks) % 2 :].reshape(-1, 2).mean(axis=1), 2 * length
        errors.append(standard_error(blocks))
        if length**3 > 2 * series.size * (max(errors) / errors[0]) ** 4:
            shorter, longer = ([errors[0], *errors])[-3:-1]
            return mean, math.sqrt(max(2 * longer**2 - shorter**2, min(shorter, longer) ** 2))
    return mean, max(errors)


def standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def block_standard_error(mean: ArrayLike, parts: Sequence[ArrayLike], sizes: ArrayLike) -> Floats:
    """Return the standard error of a mean from the means of its parts, which have these sizes.

    A part that is NaN held no sample, and has no say; fewer than two give NaN.
    """
    deviations = np.stack(parts) - mean
    weights = np.isfinite(deviations) * np.reshape(sizes, (-1, *[1] * np.ndim(mean)))
    n_parts = np.count_nonzero(weights, axis=0)
    scale = np.where(n_parts > 1, weights.sum(axis=0) * (n_parts - 1), np.nan)
    error: Floats = np.sqrt(np.nansum(weights * deviations**2, axis=0) / scale)
    return error


def statistical_inefficiency(series: Floats) -> float:
    """Return how many values of a time series are worth one that is independent; at least 1.

    It is 1 + 2 Σ ρ(t). The sum takes two lags at a time, and ends before the first such pair that
    is not positive (Geyer's initial positive sequence).
    """
    deviation, n = series - series.mean(), len(series)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(deviation, 2 * n)) ** 2)[: n - n % 2]
    if not (np.ptp(series) > 0 and covariance[0] > 0):
        return 1.0
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return max(1.0, 2 * float(pairs[np.logical_and.accumulate(pairs > 0)].sum()) - 1)
