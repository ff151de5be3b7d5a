"""Where the rigid bodies of a system are, and how they are turned."""

from dataclasses import dataclass

import numpy as np

from colmol.engine import quaternions
from colmol.engine.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.model import Model
from colmol.engine.system import System
from colmol.engine.terms.bodies import RigidBodies

_LARGEST_MISFIT = 2e-3  # Å; frames in single precision and text files are that coarse


@dataclass(frozen=True, eq=False)
class Bodies:
    """A free atom is a body too. Body k has `atoms[first[k]:first[k + 1]]`, and the first leads."""

    body: Integers  # by atom
    offset: Floats  # by atom
    atoms: Integers
    first: Integers
    centre: Floats
    orientation: Floats

    @classmethod
    def of(cls, system: System, model: Model) -> "Bodies":
        """Orientations that the system lacks are fitted. A body out of shape is refused."""
        if len(parts := model.parts_of(RigidBodies)) > 1:
            raise InputError("a model takes one RigidBodies at most")
        n = system.n_atoms
        body = parts[0].numbers() if parts else np.arange(n, dtype=np.int32)
        offset = parts[0].offset if parts else np.zeros((n, 3))
        atoms = np.argsort(body, kind="stable").astype(np.int32)
        first = np.append(0, np.bincount(body).cumsum()).astype(np.int32)
        leader = atoms[first[:-1]]
        if system.orientation is not None:
            orientation = system.orientation[leader]
        else:
            arms = [(x - x[leader[body]])[atoms] for x in (offset, system.position)]
            moments = np.add.reduceat(arms[0][:, :, None] * arms[1][:, None], first[:-1])
            # The bias picks the least turn where the atoms leave a choice.
            orientation = quaternions.from_axes(moments + 1e-12 * np.eye(3))
        centre = system.position[leader] - quaternions.to_laboratory(orientation, offset[leader])
        found = cls(body, offset, atoms, first, centre, orientation)
        misfit = np.linalg.norm(found.positions() - system.position, axis=1)
        if misfit.max() > _LARGEST_MISFIT:
            atom = system.topology.describe(int(misfit.argmax()))
            raise InputError(f"{atom} is {misfit.max():.3g} Å from its place in its rigid body")
        return found

    @property
    def leader(self) -> Integers:
        return self.atoms[self.first[:-1]]

    @property
    def count(self) -> int:
        return len(self.centre)

    def positions(self) -> Floats:
        arms = quaternions.to_laboratory(self.orientation[self.body], self.offset)
        return self.centre[self.body] + arms


def has_orientations(system: System, model: Model) -> bool:
    return system.orientation is not None or bool(model.parts_of(RigidBodies))
