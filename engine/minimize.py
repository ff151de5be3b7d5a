"""Energy minimisation in Cartesian coordinates."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.diagnosis import cause_of, refuse_hard_parts, refuse_overlaps, refuse_wild_forces
from colmol.engine.errors import InputError, SimulationError, require_choice
from colmol.engine.hardware import Platform
from colmol.engine.lowering.model import compile_model, fixed_atoms, virtual_sites
from colmol.engine.model import Model
from colmol.engine.system import System
from colmol.engine.terms import Polarization, VirtualSites
from colmol.engine.terms.valence import RowTerm

_HISTORY = 12
# No atom moves further in a step, in Å, so that none can jump a repulsive wall. scipy's L-BFGS-B
# has no such limit, and gives up at the small jumps in energy that a sharp cutoff makes.
_LONGEST_MOVE = 0.3
# Over a move this short, the gradient says more about the energy than its own difference does.
_SHORT_MOVE = 0.003
_BAD_CONTACT = 2000.0  # kcal/(mol Å)


@dataclass(frozen=True, eq=False)
class Point:
    position: Floats
    energy: float
    gradient: Floats


Objective = Callable[[Floats], Point]


@dataclass(frozen=True, eq=False)
class Descent:
    system: System
    energy: float
    rms_gradient: float
    iterations: int


def descend(
    system: System,
    model: Model,
    platform: Platform,
    *,
    method: str,
    rms_gradient: float,
    max_iterations: int,
    report: Callable[[int, float, float], None] | None = None,
) -> Descent:
    """Go downhill until |gradient| / √(moving atoms) is small enough, or no step helps.

    Constraints are ignored, as in Tinker: bonded terms hold the geometry.
    """
    require_choice("the method", method, METHODS)
    refuse_hard_parts(system, model, "a minimiser")
    refuse_overlaps(system, model)
    model = _without_bonded_sites(model)
    evaluator = compile_model(system, model, platform, moving=True)
    n_moving = system.n_atoms - len(np.union1d(fixed_atoms(model), virtual_sites(model)[0][:, 0]))
    if n_moving == 0:
        raise InputError("every atom is fixed, so there is nothing to minimise")

    def objective(position: Floats) -> Point:
        evaluator.position[:] = position
        evaluator.place_sites()
        if evaluator.compute():
            return Point(position, math.inf, np.full_like(position, math.inf))
        failed = not np.isfinite(evaluator.force).all()
        energy = math.inf if failed else float(evaluator.energy.sum())
        return Point(evaluator.position.copy(), energy, -evaluator.force)

    point = objective(system.position)
    if model.parts_of(Polarization) and not np.abs(point.gradient).max() < _BAD_CONTACT:
        # Induced dipoles would pull a bad contact shut, so open it without them.
        rest = Model(parts=tuple(x for x in model.parts if not isinstance(x, Polarization)))
        opened = descend(
            system, rest, platform, method=method, rms_gradient=1.0, max_iterations=max_iterations
        )
        point = objective(opened.system.position)
    if point.energy == math.inf and (status := evaluator.compute()):
        raise SimulationError(cause_of(status, evaluator, system))
    refuse_wild_forces(system, point.gradient)
    points, iterations = METHODS[method](objective, point), 0
    while True:
        rms = math.sqrt(_inner(point.gradient, point.gradient) / n_moving)
        if report is not None:
            report(iterations, point.energy, rms)
        done = rms <= rms_gradient or iterations >= max_iterations
        if done or (following := next(points, None)) is None:
            relaxed = system.replace(position=point.position, velocity=None)
            return Descent(relaxed, point.energy, rms, iterations)
        point, iterations = following, iterations + 1


def lbfgs(objective: Objective, point: Point) -> Iterator[Point]:
    """Limited-memory BFGS (Nocedal, Math. Comp. 35, 773). Ends when no step goes downhill."""
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_HISTORY)
    while True:
        direction, weights = -point.gradient, []
        for move, change, curvature in reversed(history):
            weights.append(_inner(move, direction) / curvature)
            direction -= weights[-1] * change
        if history:
            _, change, curvature = history[-1]
            direction *= curvature / _inner(change, change)
        for move, change, curvature in history:
            direction += (weights.pop() - _inner(change, direction) / curvature) * move

        following = _line_search(objective, point, direction)
        if following is None:
            if not history:
                return
            history.clear()
            continue
        move, change = following.position - point.position, following.gradient - point.gradient
        if (curvature := _inner(move, change)) > 0:
            history.append((move, change, curvature))
        yield (point := following)


METHODS = {"lbfgs": lbfgs}


def _line_search(objective: Objective, start: Point, direction: Floats) -> Point | None:
    """Find a step that meets Wolfe's conditions, or failing that any that goes downhill."""
    slope = _inner(start.gradient, direction)
    if not slope < 0:
        return None
    reach = math.sqrt(np.einsum("nk,nk->n", direction, direction).max())
    longest = _LONGEST_MOVE / reach
    step, too_short, too_long, best = min(1.0, longest), 0.0, math.inf, None
    for _ in range(30):
        if step * reach < 1e-13:
            break
        trial = objective(start.position + step * direction)
        end_slope, change = _inner(trial.gradient, direction), trial.energy - start.energy
        if step * reach < _SHORT_MOVE and math.isfinite(change):
            change = step * (slope + end_slope) / 2
        if not change <= 1e-4 * step * slope:
            too_long = step
        elif end_slope >= 0.9 * slope or step >= longest:
            return trial
        else:
            too_short, best = step, trial
        step = min(4 * step, longest, too_short + 0.35 * (too_long - too_short))
    return best


def _inner(first: Floats, second: Floats) -> float:
    # Not BLAS: its threads would fight the kernels' for the cores.
    return float(np.einsum("i,i->", first.ravel(), second.ravel()))


def _without_bonded_sites(model: Model) -> Model:
    held = [term.atoms.ravel() for term in model.parts_of(RowTerm)]
    bonded = np.concatenate([np.zeros(0, np.int32), *held])
    return Model(
        parts=tuple(
            part.select_rows(~np.isin(part.site, bonded))
            if isinstance(part, VirtualSites)
            else part
            for part in model.parts
        )
    )
