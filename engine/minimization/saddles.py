"""Tell a saddle point from a minimum, and step off it. No gradient shows the way there."""

import numpy as np

from colmol.engine.hessian.eigen import Eigenpairs, diagonalised, lowest_eigenpairs
from colmol.engine.minimization.line_search import Tuning
from colmol.engine.minimization.space import Point, Space, inner

_FEW_COORDINATES = 300
_FLAT = 1e-4  # kcal/(mol Å²)
_STATIONARY = 0.01  # kcal/(mol Å)
_NEAR_TOP = 0.05  # Å


def step_off_saddle(space: Space, point: Point, tuning: Tuning, *, dense: bool) -> Point | None:
    """Return a lower point along a direction of negative curvature, if there is one."""
    values, vectors, _ = _softest(space, point, dense)
    # What is left of the gradient curves free motions by about its own size.
    if not len(values) or values[0] > -max(_FLAT, point.rms_gradient):
        return None
    slope = inner(point.gradient, vectors[:, 0])
    if point.rms_gradient > _STATIONARY and abs(slope / values[0]) > _NEAR_TOP:
        return None  # a hillside, where a loose target has stopped the descent
    direction = vectors[:, 0] * (-1 if slope > 0 else 1)
    direction /= max(space.reach(point.x, direction), np.abs(direction).max())
    trials = (space.at(point.x + tuning.max_step / 2**n * direction) for n in range(10))
    best = min(trials, key=lambda trial: trial.energy)
    return best if best.energy < point.energy - 1e-12 * (1 + abs(point.energy)) else None


def _softest(space: Space, point: Point, dense: bool) -> Eigenpairs:
    idle = space.idle_motions(point.x)
    if dense or len(point.x) <= _FEW_COORDINATES:
        return diagonalised(space.hessian(point), idle)
    return lowest_eigenpairs(
        lambda vectors: np.column_stack([space.curvature(point, x) for x in vectors.T]),
        space.preconditioner(point.x),
        idle,
        1,
        tolerance=1e-4,
        floor=0.01,
        max_iterations=300,
    )
