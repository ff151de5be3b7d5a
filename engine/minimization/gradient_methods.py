"""Methods that use only gradients. Each yields its iterates, and ends when none goes downhill."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.minimization.line_search import SHORTEST_MOVE, Tuning, energy_change, line_search
from colmol.engine.minimization.space import Point, Space, inner

_FIRST_STEP = 0.02  # Å
_LBFGS_MEMORY = 12


def steepest_descent(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """As in CONGEN, the step grows by a fifth after a success and is halved after a failure."""
    distance = min(_FIRST_STEP, tuning.max_step)
    while distance > SHORTEST_MOVE and (reach := space.reach(point.x, point.gradient)) > 0:
        trial = space.at(point.x - distance / reach * point.gradient)
        if energy_change(point, trial, distance) < 0:
            distance = min(1.2 * distance, tuning.max_step)
            yield (point := trial)
        else:
            distance /= 2


def conjugate_gradients(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """Polak and Ribière's form, which starts afresh by itself when it stops making headway."""
    direction, fresh, gain = -point.gradient, True, 0.0
    while True:
        slope = inner(direction, point.gradient)
        # Expect to gain, to first order, as much as the last step did.
        guess = gain / slope if gain < 0 and slope < 0 else 1.0
        following = line_search(space, point, guess * direction, tuning, flatness=0.1)
        if following is None:
            if fresh:
                return
            direction, fresh, gain = -point.gradient, True, 0.0
            continue
        old, new = point.gradient, following.gradient
        gain = inner(old, following.x - point.x)
        direction, fresh = max(inner(new, new - old) / inner(old, old), 0) * direction - new, False
        yield (point := following)


def lbfgs(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """Limited-memory BFGS (Nocedal, Math. Comp. 35, 773)."""
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=tuning.memory or _LBFGS_MEMORY)
    while True:
        direction, weights = -point.gradient, []
        for move, change, curvature in reversed(history):
            weights.append(inner(move, direction) / curvature)
            direction -= weights[-1] * change
        if history:
            _, change, curvature = history[-1]
            direction *= curvature / inner(change, change)
        for move, change, curvature in history:
            direction += (weights.pop() - inner(change, direction) / curvature) * move

        following = line_search(space, point, direction, tuning)
        if following is None:
            if not history:
                return
            history.clear()
            continue
        move, change = following.x - point.x, following.gradient - point.gradient
        if (curvature := inner(move, change)) > 0:
            history.append((move, change, curvature))
        yield (point := following)


def bfgs(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """The variable-metric method with a full inverse Hessian, of which one triangle is kept."""
    from scipy.linalg.blas import dsymv, dsyr2

    inverse: Floats | None = None
    while True:
        direction = -point.gradient if inverse is None else dsymv(-1.0, inverse, point.gradient)
        following = line_search(space, point, direction, tuning)
        if following is None:
            if inverse is None:
                return
            inverse = None
            continue
        move, change = following.x - point.x, following.gradient - point.gradient
        if (curvature := inner(move, change)) > 0:
            if inverse is None:
                inverse = np.eye(len(move), order="F")
                inverse *= inner(move, move) / curvature
            pushed = dsymv(1.0, inverse, change)
            partner = (1 + inner(change, pushed) / curvature) / 2 * move - pushed
            inverse = dsyr2(1 / curvature, move, partner, a=inverse, overwrite_a=1)
        yield (point := following)
