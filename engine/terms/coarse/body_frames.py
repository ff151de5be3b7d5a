"""Where the rigid bodies of a system are, and how they are turned."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm, HardShapes, RigidBodies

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
    turning = RigidBodies | BodyTerm | HardShapes
    return system.orientation is not None or any(isinstance(x, turning) for x in model.parts)


def with_copies(
    system: System, model: Model, originals: Integers
) -> tuple[System, Model, Integers]:
    """Append a copy of the body of each of some atoms. Return, too, where each atom is from."""
    n, parts = system.n_atoms, model.parts_of(RigidBodies)
    if not parts:
        taken = np.append(np.arange(n, dtype=np.int32), originals)
        return take_atoms(system, taken, n), take_atoms(model, taken, n), taken
    body = parts[0].numbers()
    members = {atom: np.flatnonzero(body == body[atom]) for atom in set(originals.tolist())}
    copies = [members[atom] for atom in originals.tolist()]
    taken = np.concatenate([np.arange(n), *copies]).astype(np.int32)
    new = np.repeat(np.arange(len(copies)), list(map(len, copies)))
    molecule = np.append(system.topology.molecule, system.topology.n_molecules + new)
    system = take_atoms(system, taken, n)
    renumbered = (
        part.replace(body=np.append(body, body.max() + 1 + new))
        if isinstance(part, RigidBodies)
        else part
        for part in take_atoms(model, taken, n).parts
    )
    topology = system.topology.replace(molecule=molecule)
    return system.replace(topology=topology), Model(parts=tuple(renumbered)), taken
