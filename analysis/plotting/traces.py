"""A series of a run against time: whether it has settled, and its picture."""

import math

import numpy as np
from matplotlib.axes import Axes
from scipy.special import stdtr

from colmol.analysis.core.statistics import block_average, statistical_inefficiency
from colmol.engine.base.arrays import Flags, Floats

_FEWEST_SAMPLES = 8
_FALSE_ALARMS = 1e-3
_MOST_POINTS = 600
_BLOCKS = 10


def shift_of(values: Floats) -> float | None:
    """Return how far the mean of the last half lies from that of the first quarter, if it drifts.

    The noise is that of the last half about its own line, which a relaxation does not inflate. The
    shift must be significant, and at least half as large as the fluctuations.
    """
    if len(values) < _FEWEST_SAMPLES:
        return None
    early, late = values[: len(values) // 4], values[len(values) // 2 :]
    shift, place = float(late.mean() - early.mean()), np.linspace(-1, 1, len(late))
    noise = late - late.mean()
    noise = noise - place * (place * noise).sum() / (place**2).sum()
    spread = math.sqrt((noise**2).sum() / (len(late) - 2))
    if abs(shift) <= max(spread / 2, 1e-9 * abs(late.mean())):
        return None
    inefficiency = statistical_inefficiency(noise)
    error = spread * math.sqrt(inefficiency * (1 / len(early) + 1 / len(late)))
    # The inefficiency is itself uncertain: it is a sum of noisy correlations.
    freedom = max(len(late) / (2 * inefficiency - 1) - 2, 3)
    return shift if not error or 2 * stdtr(freedom, -abs(shift) / error) < _FALSE_ALARMS else None


def draw_trace(axes: Axes, clock: Floats, values: Floats, kept: Flags, start: float) -> None:
    """Shade what lies before `start`, and show the means of the `kept` samples and their blocks."""
    if len(values) > _MOST_POINTS:
        x, y = (np.array_split(each, _MOST_POINTS // 2) for each in (clock, values))
        middle, (low, mean, high) = [a.mean() for a in x], np.transpose([_span(a) for a in y])
        axes.fill_between(middle, low, high, color="C0", alpha=0.2, linewidth=0)
        axes.plot(middle, mean, linewidth=0.8)
    else:
        axes.plot(clock, values, linewidth=0.8, marker="." if len(values) < 40 else "")
    if start > clock[0]:
        axes.axvspan(clock[0], min(start, clock[-1]), color="0.9", zorder=0)
    lowest, highest = values.min(), values.max()
    clock, values = clock[kept], values[kept]
    if len(values) < 2:
        return
    mean, error = block_average(values)
    axes.fill_between(clock[[0, -1]], mean - error, mean + error, color="C1", alpha=0.3, lw=0)
    axes.plot(clock[[0, -1]], [mean, mean], color="C1", linewidth=1.2)
    if len(values) >= 4 * _BLOCKS:
        means, errors = np.transpose([block_average(x) for x in np.array_split(values, _BLOCKS)])
        middles = [x.mean() for x in np.array_split(clock, _BLOCKS)]
        axes.errorbar(middles, means, errors, fmt="o", color="0.1", markersize=2.5, lw=1, zorder=4)
    # A start far from equilibrium must not flatten the rest.
    if room := 2 * np.ptp(values):
        low, high = max(lowest, values.min() - room), min(highest, values.max() + room)
        axes.set_ylim(low - room / 20, high + room / 20)


def _span(values: Floats) -> tuple[float, float, float]:
    return values.min(), values.mean(), values.max()
