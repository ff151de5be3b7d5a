"""What all methods share: their settings, and the search along a line."""

import math
from dataclasses import dataclass

from colmol.engine.base.arrays import Floats
from colmol.engine.minimization.space import Point, Space, inner

# No atom moves further in a step, in Å, so that none can jump a repulsive wall. scipy's methods
# have no such limit, and give up at the small jumps in energy that a sharp cutoff makes.
LONGEST_MOVE = 0.3
SHORTEST_MOVE = 1e-13
# Over a move this short, the gradient says more about the energy than its own difference does.
_SHORT_MOVE = 0.003


@dataclass(frozen=True)
class Tuning:
    max_step: float = LONGEST_MOVE
    memory: int | None = None  # how many earlier steps are kept


def energy_change(start: Point, end: Point, distance: float) -> float:
    """`distance` is how far the atom that moved most has gone."""
    if distance < _SHORT_MOVE and math.isfinite(end.energy):
        return inner(start.gradient + end.gradient, end.x - start.x) / 2
    return end.energy - start.energy


def line_search(
    space: Space, start: Point, direction: Floats, tuning: Tuning, flatness: float = 0.9
) -> Point | None:
    """Find a step that meets Wolfe's strong conditions, or failing that any that goes downhill.

    The first try is the whole of `direction`. The slope must fall to `flatness` of what it was.
    """
    slope = inner(start.gradient, direction)
    if not slope < 0 or not (reach := space.reach(start.x, direction)) > 0:
        return None
    limit = tuning.max_step / reach
    step, best, best_change = min(1.0, limit), None, 0.0
    low, low_slope, high, high_slope = 0.0, slope, math.inf, math.nan
    for _ in range(30):
        if (step - low) * reach < SHORTEST_MOVE:
            break
        trial = space.at(start.x + step * direction)
        end_slope = inner(trial.gradient, direction)
        change = energy_change(start, trial, step * reach)
        downhill = change <= 1e-4 * step * slope
        if downhill and (abs(end_slope) <= -flatness * slope or (end_slope < 0 and step >= limit)):
            return trial
        if downhill and change < best_change:
            best, best_change = trial, change
        if downhill and end_slope < 0:
            low, low_slope = step, end_slope
        else:
            high, high_slope = step, end_slope
        if high == math.inf:
            growth = slope / (slope - end_slope) if end_slope > slope else math.inf
            step = min(step * min(growth, 10.0), limit)
        else:
            share = low_slope / (low_slope - high_slope) if high_slope > 0 else 0.35
            step = low + (high - low) * min(max(share, 0.05), 0.95)
    return best
