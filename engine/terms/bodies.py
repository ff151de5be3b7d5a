"""Rigid bodies, and the terms between them. Their pairs meet once, as nearest images."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine import quaternions
from colmol.engine.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.model import Part
from colmol.engine.system import System
from colmol.engine.table import column


class RigidBodies(Part, form="rigid_bodies"):
    """Atoms with the same number in `body` move as one; -1 is an atom that moves by itself.

    `offset` leads from a body's centre of mass to an atom, along the body's own axes, which
    `System.orientation` turns to the laboratory's. Massless atoms are carried along.
    """

    body: Integers = column("atom", dtype=np.int32, lowest=-1)
    offset: Floats = column("atom", 3, units="Å")

    @classmethod
    def of(cls, system: System, groups: Iterable[ArrayLike] | None = None) -> "RigidBodies":
        """Keep groups of atoms, by default the molecules, in the shapes that they have now."""
        body = system.topology.molecule.copy()
        if groups is not None:
            body[:] = -1
            for number, atoms in enumerate(map(np.asarray, groups)):
                if atoms.size and not 0 <= atoms.min() <= atoms.max() < len(body):
                    raise InputError(f"the rigid body {number} has an atom that the system lacks")
                if (body[atoms.astype(int)] >= 0).any():
                    raise InputError(f"the rigid body {number} shares an atom with an earlier one")
                body[atoms.astype(int)] = number
        own = cls(body=body, offset=np.zeros((len(body), 3))).numbers()
        centre = system.topology.replace(molecule=own).molecule_centres(system.position)
        offset = system.position - centre[own]
        if system.orientation is not None:
            leader = np.unique(own, return_index=True)[1]
            offset = quaternions.to_own(system.orientation[leader[own]], offset)
        return cls(body=body, offset=np.where(body[:, None] < 0, 0.0, offset))

    def numbers(self) -> Integers:
        """Number the bodies in the order of their first atoms, with each free atom as one."""
        label = np.where(self.body < 0, -1 - np.arange(len(self.body)), self.body)
        _, first, which = np.unique(label, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first)).astype(np.int32)[which]
