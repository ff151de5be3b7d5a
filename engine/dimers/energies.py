"""The energy between two rigid molecules, for many placements of one of them."""

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.base.quaternions import to_laboratory
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.forces.rigid_bodies import physics_of
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.body_frames import Bodies

_FAR_APART = 1e6  # Å


class DimerEnergy:
    """The molecules are the model's rigid bodies, if it has any. Overlaps have infinite energy."""

    def __init__(self, system: System, model: Model, moved: int) -> None:
        for term in model.terms:
            beyond = (getattr(term, name, None) for name in ("ewald", "reaction_field"))
            if term.acts_from_outside or any(each is not None for each in beyond):
                raise term.error("a dimer is alone: it has no images, medium or surroundings")
        if not model.parts_of(terms.RigidBodies):
            model += terms.RigidBodies.of(system)
        self.bodies = bodies = Bodies.of(system := system.replace(cell=Cell()), model)
        if bodies.count != 2:
            raise InputError(f"a dimer has two molecules, and this system has {bodies.count}")
        self._moved, platform = moved, Platform.choose(0, "double", 1)
        compiled = Model(parts=tuple(filter(_needs_no_evaluator, model.parts)))
        self._physics = physics_of(compiled, bodies, platform)
        rest = Model(parts=tuple(x for x in model.terms if not _needs_no_evaluator(x)))
        self._evaluator, self._energy_at_infinity = None, 0.0
        if rest.terms:
            rest += model.parts_of(terms.RigidBodies)[0]
            self._evaluator = compile_model(system, rest, platform, moving=False)
            self._energy_at_infinity = self._evaluate(
                np.array([_FAR_APART, 0, 0]), self.orientation
            )

    @property
    def separation(self) -> Floats:
        """From the centre of the molecule that stays to that of the moved one, as given."""
        apart: Floats = self.bodies.centre[self._moved] - self.bodies.centre[1 - self._moved]
        return apart

    @property
    def orientation(self) -> Floats:
        given: Floats = self.bodies.orientation[self._moved]
        return given

    def __call__(self, separation: Floats, orientation: Floats) -> Floats:
        pairs = np.tile(np.array([1 - self._moved, self._moved], np.int32), (len(separation), 1))
        both = np.empty((len(separation), 2, 4))
        both[:, 0], both[:, 1] = self.bodies.orientation[1 - self._moved], orientation
        energy: Floats = self._physics.energies(pairs, np.ascontiguousarray(separation), both)
        for k in np.flatnonzero(np.isfinite(energy)) if self._evaluator is not None else ():
            energy[k] += self._evaluate(separation[k], orientation[k]) - self._energy_at_infinity
        return np.where(np.isnan(energy), np.inf, energy)

    def positions(self, separation: Floats, orientation: Floats) -> Floats:
        own, position = self.bodies.body == self._moved, self.bodies.positions()
        centre = self.bodies.centre[1 - self._moved] + separation
        position[own] = centre + to_laboratory(orientation, self.bodies.offset[own])
        return position

    def _evaluate(self, separation: Floats, orientation: Floats) -> float:
        assert self._evaluator is not None
        assert self._evaluator.orientation is not None
        self._evaluator.position[:] = self.positions(separation, orientation)
        self._evaluator.orientation[self.bodies.body == self._moved] = orientation
        return np.inf if self._evaluator.compute() else float(self._evaluator.energy.sum())


def _needs_no_evaluator(part: Part) -> bool:
    if isinstance(part, terms.BodyElectrostatics):
        return not part.is_polarizable
    return isinstance(part, terms.BodyPairs | terms.HardSpheres | terms.HardShapes)
