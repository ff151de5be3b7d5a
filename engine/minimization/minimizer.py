"""Run a method in a space until it converges or gives up."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.base.memory_budget import require_room
from colmol.engine.diagnosis import (
    cause_of,
    refuse_bad_start,
    refuse_hard_parts,
    refuse_wild_forces,
)
from colmol.engine.errors import InputError, SimulationError, require_choice
from colmol.engine.hessian.degrees_of_freedom import TIGHT_DIPOLES, static_model
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization import gradient_methods, newton_methods
from colmol.engine.minimization.crystal import Crystal
from colmol.engine.minimization.line_search import Tuning, energy_change
from colmol.engine.minimization.rigid_bodies import RigidBodies
from colmol.engine.minimization.saddles import step_off_saddle
from colmol.engine.minimization.space import Atoms, Point, Space
from colmol.engine.minimization.torsions import Torsions
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import Polarization

_ROUNDING = 1e-14  # relative, of an energy
_BAD_CONTACT = 2000.0  # kcal/(mol Å)
_DIPOLES_PER_GRADIENT = 1e-3  # the solver's tolerance, in Debye, that an RMS gradient of 1 needs


class Method(NamedTuple):
    iterates: Callable[[Space, Point, Tuning], Iterator[Point]]
    has_memory: bool = False
    matrices: int = 0  # how many of the size of the Hessian it holds at once
    takes_curvature: bool = False
    leaves_saddles: bool = False
    patience: int = 1000  # iterations without a lower energy or gradient, before it gives up


METHODS = {
    "sd": Method(gradient_methods.steepest_descent),
    "cg": Method(gradient_methods.conjugate_gradients),
    "lbfgs": Method(gradient_methods.lbfgs, has_memory=True),
    "bfgs": Method(gradient_methods.bfgs, matrices=1),
    "truncated-newton": Method(newton_methods.truncated_newton, takes_curvature=True, patience=30),
    "newton": Method(
        newton_methods.newton, matrices=5, takes_curvature=True, leaves_saddles=True, patience=30
    ),
    "abnr": Method(
        newton_methods.adopted_basis_newton,
        has_memory=True,
        takes_curvature=True,
        leaves_saddles=True,
    ),
}
SPACES = ("atoms", "torsions", "rigid-bodies", "cell")


class Iteration(NamedTuple):
    """Number 0 is the start. `move` is how far the atom that moved most has gone, in Å."""

    number: int
    energy: float
    rms_gradient: float
    move: float
    evaluations: int


@dataclass(frozen=True)
class Observer:
    """A report of the iterations that is also shown the number and the structure of each."""

    report: Callable[[Iteration], None]
    watch: Callable[[int, System], None]

    def __call__(self, iteration: Iteration) -> None:
        self.report(iteration)


@dataclass(frozen=True, kw_only=True)
class Plan:
    method: str
    over: str
    rms_gradient: float
    max_iterations: int
    stop_energy: float = -math.inf
    bodies: Sequence[Integers] | None = None
    tuning: Tuning

    def __post_init__(self) -> None:
        require_choice("the method", self.method, METHODS)
        require_choice("the space", self.over, SPACES)


@dataclass(frozen=True, eq=False)
class MinimizerResult:
    """If there is a `failure`, the system is the lowest in energy of all iterations."""

    system: System
    energy: float
    rms_gradient: float
    iterations: int
    evaluations: int
    failure: str | None


def descend(
    system: System,
    model: Model,
    platform: Platform,
    plan: Plan,
    report: Callable[[Iteration], None] | None = None,
) -> MinimizerResult:
    refuse_hard_parts(system, model, "a minimiser")
    refuse_bad_start(system, model)
    method = METHODS[plan.method]
    tolerance = 0.0 if method.takes_curvature else _DIPOLES_PER_GRADIENT * plan.rms_gradient
    model = static_model(model, max(tolerance, TIGHT_DIPOLES))
    space = _space(system, model, platform, plan)
    if method.matrices:
        advice = "lbfgs, truncated-newton and abnr need no such matrix"
        size = len(space.start)
        require_room(f"the Hessian of '{plan.method}'", size, size, method.matrices, advice)
    point = space.at(space.start)
    calm = point.energy < math.inf and np.abs(space.evaluator.force).max() < _BAD_CONTACT
    if model.parts_of(Polarization) and not calm:
        space = _space(_opened(system, model, platform, plan), model, platform, plan)
        point = space.at(space.start)
    if point.energy == math.inf:
        if status := space.compute():
            raise SimulationError(cause_of(status, space.evaluator, system))
        refuse_wild_forces(system, space.evaluator.force)
        raise InputError("the energy of the starting structure is not finite")

    log = _Log(space, point, report)
    try:
        failure = _iterate(space, method, plan, log)
    except SimulationError as error:
        failure = str(error)
    end = log.last if failure is None else log.best
    relaxed = space.system_at(end.x)
    return MinimizerResult(
        relaxed, end.energy, end.rms_gradient, log.count, space.evaluations, failure
    )


class _Log:
    def __init__(
        self, space: Space, start: Point, report: Callable[[Iteration], None] | None
    ) -> None:
        self._space, self._report = space, report
        self.last = self.best = start
        self.count, self.fruitless = -1, 0
        self._lowest_energy = self._lowest_gradient = math.inf
        self._descent = 0.0  # since the last iteration that gained something
        self.add(start)

    def add(self, point: Point) -> None:
        self.count += 1
        move = self._space.reach(self.last.x, point.x - self.last.x)
        if self._report is not None:
            figures = point.energy, point.rms_gradient, move, self._space.evaluations
            self._report(Iteration(self.count, *figures))
        if isinstance(self._report, Observer):
            self._report.watch(self.count, self._space.system_at(point.x))
        # A pair that crosses a sharp cutoff makes the energy jump by more than a thousand late
        # iterations gain. So progress is measured as the line search does, and not by records.
        self._descent -= energy_change(self.last, point, move)
        gains = self._descent > _ROUNDING * abs(point.energy)
        gains |= point.energy < self._lowest_energy or point.rms_gradient < self._lowest_gradient
        self.fruitless, self._descent = (0, 0.0) if gains else (self.fruitless + 1, self._descent)
        self._lowest_energy = min(self._lowest_energy, point.energy)
        self._lowest_gradient = min(self._lowest_gradient, point.rms_gradient)
        # Among energies that differ only by rounding, the gradient decides.
        level = self._lowest_energy + _ROUNDING * abs(self._lowest_energy)
        flatter = point.rms_gradient < self.best.rms_gradient
        if point.energy <= level and (flatter or self.best.energy > level):
            self.best = point
        self.last = point


def _iterate(space: Space, method: Method, plan: Plan, log: _Log) -> str | None:
    """Return why the target was not reached, or None."""
    points = method.iterates(space, log.last, plan.tuning)
    while log.last.energy > plan.stop_energy:
        following = None
        if log.last.rms_gradient <= plan.rms_gradient:
            if method.leaves_saddles:
                following = step_off_saddle(space, log.last, plan.tuning, dense=method.matrices > 0)
            if following is None:
                break
            points = method.iterates(space, following, plan.tuning)
        if log.count >= plan.max_iterations:
            return "the limit" if following is None else "the limit, on a saddle point"
        if log.fruitless >= method.patience:
            return "neither the energy nor the gradient falls any more"
        if (following := following or next(points, None)) is None:
            return "no step goes downhill"
        log.add(following)
    return None


def _space(system: System, model: Model, platform: Platform, plan: Plan) -> Space:
    if plan.over in ("torsions", "rigid-bodies") and system.bonds_cross_cell:
        raise InputError(f"over='{plan.over}' needs whole molecules, but bonds cross the cell")
    if plan.over == "rigid-bodies":
        return RigidBodies(system, model, platform, plan.bodies)
    if plan.over == "torsions":
        return Torsions(system, model, platform)
    return (Crystal if plan.over == "cell" else Atoms)(system, model, platform)


def _opened(system: System, model: Model, platform: Platform, plan: Plan) -> System:
    """Induced dipoles would pull a bad contact shut, so open it without them."""
    rest = Model(parts=tuple(x for x in model.parts if not isinstance(x, Polarization)))
    rough = Plan(
        method="lbfgs",
        over="atoms" if plan.over == "cell" else plan.over,
        rms_gradient=1.0,
        max_iterations=plan.max_iterations,
        bodies=plan.bodies,
        tuning=Tuning(plan.tuning.max_step),
    )
    return descend(system, rest, platform, rough).system
