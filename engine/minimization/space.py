"""The energy as a function of some coordinates, which is all that a method sees."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import SimulationError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.hessian.degrees_of_freedom import moving_atoms, rigid_motions
from colmol.engine.hessian.finite_differences import gradient_change
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.system.system import System

_PROBE = 1e-4  # Å
_STEEPEST_CURVATURE = 1e5  # kcal/(mol Å³): no bond's third derivative comes near this


@dataclass(frozen=True, eq=False)
class Point:
    """Where the model fails, the energy is infinite."""

    x: Floats
    energy: float
    gradient: Floats
    rms_gradient: float


class Space(ABC):
    """Coordinates are one flat vector, scaled so that each of them is about a length in Å."""

    start: Floats

    def __init__(self, system: System, model: Model, platform: Platform) -> None:
        self.system, self.model, self.platform = system, model, platform
        self.moving = moving_atoms(system, model)
        self.evaluator = compile_model(system, model, platform, moving=True)
        self.evaluations = 0

    @abstractmethod
    def place(self, x: Floats) -> None:
        """Give the evaluator the positions, and perhaps the cell."""

    @abstractmethod
    def slopes(self, x: Floats) -> tuple[Floats, float]:
        """Turn the evaluator's forces into the gradient by x, and the RMS gradient."""

    @abstractmethod
    def reach(self, x: Floats, direction: Floats) -> float:
        """Return how far a unit step in this direction takes the atom that moves most, in Å."""

    def compute(self) -> int:
        return self.evaluator.compute()

    def at(self, x: Floats) -> Point:
        self.evaluations += 1
        self.place(x)
        self.evaluator.place_sites()
        if not self.compute():
            energy = float(self.evaluator.energy.sum())
            if math.isfinite(energy) and np.isfinite(self.evaluator.force).all():
                return Point(x, energy, *self.slopes(x))
        return Point(x, math.inf, np.full_like(x, math.nan), math.inf)

    def system_at(self, x: Floats) -> System:
        self.place(x)
        self.evaluator.place_sites()
        return self.system.replace(position=self.evaluator.position, velocity=None)

    def idle_motions(self, x: Floats) -> Floats:
        """Return, as orthonormal columns, directions that are known to change nothing."""
        return np.zeros((len(x), 0))

    def curvature(self, point: Point, direction: Floats) -> Floats:
        """Return the Hessian times a direction."""
        size = max(self.reach(point.x, direction), float(np.abs(direction).max())) or 1.0

        def gradient_at(distance: float) -> Floats:
            if (probe := self.at(point.x + distance / size * direction)).energy == math.inf:
                raise SimulationError("the energy has no second derivative here")
            return probe.gradient

        kink = _STEEPEST_CURVATURE * _PROBE
        return size * gradient_change(gradient_at, point.gradient, _PROBE, kink)

    def hessian(self, point: Point) -> Floats:
        size = len(point.x)
        matrix = np.array([self.curvature(point, np.eye(1, size, n)[0]) for n in range(size)])
        return (matrix + matrix.T) / 2

    def preconditioner(self, x: Floats) -> Callable[[Floats], Floats]:
        return lambda vectors: vectors


class Atoms(Space):
    """The Cartesian coordinates of the atoms that move."""

    def __init__(self, system: System, model: Model, platform: Platform) -> None:
        super().__init__(system, model, platform)
        self._rows = slice(None) if len(self.moving) == system.n_atoms else self.moving
        self.start = system.position[self.moving].ravel()

    def place(self, x: Floats) -> None:
        self.evaluator.position[self._rows] = x.reshape(-1, 3)

    def slopes(self, x: Floats) -> tuple[Floats, float]:
        gradient = -self.evaluator.force[self._rows].ravel()
        return gradient, math.sqrt(inner(gradient, gradient) / len(self.moving))

    def reach(self, x: Floats, direction: Floats) -> float:
        return longest(direction.reshape(-1, 3))

    def idle_motions(self, x: Floats) -> Floats:
        return rigid_motions(self.system, self.model, x.reshape(-1, 3))

    def hessian(self, point: Point) -> Floats:
        from colmol.engine.hessian.cartesian import Hessian  # scipy's matrices load slowly

        return Hessian(self.system_at(point.x), self.model, self.platform, full=True).matrix()

    def preconditioner(self, x: Floats) -> Callable[[Floats], Floats]:
        from colmol.engine.hessian.cartesian import preconditioner

        return preconditioner(self.system_at(x), self.model, self.platform)


def inner(first: Floats, second: Floats) -> float:
    # Not BLAS: its threads would fight the kernels' for the cores.
    return float(np.einsum("i,i->", first, second))


def longest(vectors: Floats) -> float:
    return math.sqrt(np.einsum("nk,nk->n", vectors, vectors).max())
