"""Methods that use curvature. Each yields its iterates, and ends when none goes downhill."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.hessian.eigen import diagonalised
from colmol.engine.minimization.line_search import Tuning, line_search
from colmol.engine.minimization.space import Point, Space, inner

_SOFT, _FLAT = 1.0, 1e-4  # kcal/(mol Å²); the first is CONGEN's TFREQ
_SHORTEST_PROBE, _LONGEST_PROBE = 1e-3, 0.1  # Å
_STALE = 0.1  # Å: after such a move, the bonds no longer point as the preconditioner has them
_MOST_INNER_STEPS = 200
_ABNR_MEMORY = 5


def truncated_newton(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """Solve Newton's equations roughly, by preconditioned conjugate gradients without a matrix."""
    anchor, precondition = point.x, space.preconditioner(point.x)
    while True:
        if space.reach(point.x, point.x - anchor) > _STALE:
            anchor, precondition = point.x, space.preconditioner(point.x)
        direction = _rough_newton_step(space, point, precondition, tuning)
        if (following := _downhill(space, point, direction, tuning)) is None:
            return
        yield (point := following)


def newton(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """CONGEN's NRAP: the best step along each eigenvector, by a cubic for the soft ones."""
    while True:
        values, vectors, _ = diagonalised(space.hessian(point), space.idle_motions(point.x))
        slopes = point.gradient @ vectors
        steps = -slopes / np.maximum(values, _SOFT)
        idle = (np.abs(values) < _FLAT) & (np.abs(slopes) <= _FLAT * np.linalg.norm(slopes))
        for n in np.flatnonzero((values < _SOFT) & ~idle):
            sign = -1.0 if slopes[n] > 0 else 1.0
            steps[n] = sign * _cubic_step(space, point, sign * vectors[:, n], values[n], tuning)
        direction = vectors @ steps
        del vectors
        if (following := _downhill(space, point, direction, tuning)) is None:
            return
        yield (point := following)


def adopted_basis_newton(space: Space, point: Point, tuning: Tuning) -> Iterator[Point]:
    """CONGEN's ABNR: Newton's step among the last moves, and steepest descent on what is left."""
    history: deque[tuple[Floats, Floats]] = deque(maxlen=tuning.memory or _ABNR_MEMORY)
    while True:
        direction = _adopted_step(point.gradient, history) if history else -point.gradient
        following = line_search(space, point, direction, tuning)
        if following is None:
            if not history:
                return
            history.clear()
            continue
        move = following.x - point.x
        length = math.sqrt(inner(move, move))
        history.append((move / length, (following.gradient - point.gradient) / length))
        yield (point := following)


def _downhill(space: Space, point: Point, direction: Floats, tuning: Tuning) -> Point | None:
    found = line_search(space, point, direction, tuning)
    return found or line_search(space, point, -point.gradient, tuning)


def _rough_newton_step(
    space: Space, point: Point, precondition: Callable[[Floats], Floats], tuning: Tuning
) -> Floats:
    step, residual = np.zeros_like(point.x), -point.gradient
    search = precondition(residual)
    size = inner(residual, search)
    # Solving ever more exactly near the minimum makes convergence faster than linear.
    enough = size * min(0.25, max(point.rms_gradient, 1e-4))
    for _ in range(_MOST_INNER_STEPS):
        pushed = space.curvature(point, search)
        if not (curvature := inner(search, pushed)):
            return step if step.any() else search
        # Where the surface curves down, the same length still leads downhill.
        step = step + size / abs(curvature) * search
        if curvature < 0 or space.reach(point.x, step) > tuning.max_step:
            break
        residual = residual - size / curvature * pushed
        smoothed = precondition(residual)
        before, size = size, inner(residual, smoothed)
        if size <= enough:
            break
        search = smoothed + size / before * search
    return step


def _cubic_step(
    space: Space, point: Point, downhill: Floats, curvature: float, tuning: Tuning
) -> float:
    """Take one more gradient along an eigenvector, and go to the minimum of the cubic."""
    reach = max(space.reach(point.x, downhill), float(np.abs(downhill).max()))
    fall, limit = abs(inner(point.gradient, downhill)), tuning.max_step / reach
    expected = fall / curvature if curvature > 0 else math.inf
    probe = min(max(expected, _SHORTEST_PROBE / reach), _LONGEST_PROBE / reach)
    slope = inner(space.at(point.x + probe * downhill).gradient, downhill)
    if not math.isfinite(slope):
        return 0.0
    third = 2 * (slope + fall - curvature * probe) / probe**2
    square = curvature**2 + 2 * third * fall
    if curvature > 0 and square >= 0:
        return min(2 * fall / (curvature + math.sqrt(square)), limit)
    return min((math.sqrt(square) - curvature) / third, limit) if third > 0 else limit


def _adopted_step(gradient: Floats, history: deque[tuple[Floats, Floats]]) -> Floats:
    moves, changes = (np.array(column) for column in zip(*history, strict=True))
    squares, rotation = np.linalg.eigh(np.einsum("in,jn->ij", moves, moves))
    independent = squares > 1e-8 * squares[-1]
    basis = rotation[:, independent] / np.sqrt(squares[independent])
    products = np.einsum("in,jn->ij", moves, changes)
    values, vectors = np.linalg.eigh(basis.T @ (products + products.T) @ basis / 2)
    if not (stiffest := np.abs(values).max()) > 0:
        return -gradient
    modes = basis @ vectors
    # With the size of a negative eigenvalue, the step leads away from a saddle and not to it.
    along = -(np.einsum("in,n->i", moves, gradient) @ modes)
    weights = modes @ (along / np.maximum(np.abs(values), 1e-6 * stiffest))
    left = gradient + np.einsum("i,in->n", weights, changes)
    left -= np.einsum("i,in->n", basis @ (np.einsum("in,n->i", moves, left) @ basis), moves)
    compliance = abs(products[-1, -1]) / (inner(changes[-1], changes[-1]) or math.inf)
    step: Floats = np.einsum("i,in->n", weights, moves) - compliance * left
    return step
