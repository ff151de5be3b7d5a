"""Rigid bodies as dynamics sees them: their inertia, and the rules that they make redundant."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.terms import DistanceConstraints, RigidWater, VirtualSites
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies

# A moment below this share of the largest is that about the axis of a linear body.
_LINEAR = 1e-6
_POINT = 1e-14  # Å², the least moment over the mass


@dataclass(frozen=True)
class BodyTables:
    """The bodies that move, free atoms included, as in `kernels/dynamics/rigid_bodies.pxd`."""

    first: Integers
    atoms: Integers
    offset: Floats
    share: Floats
    mass: Floats
    axes: Floats
    moment: Floats

    @classmethod
    def of(cls, system: System, model: Model, mass: Floats) -> "BodyTables":
        """`mass` is 0 for atoms that are fixed or carried."""
        found = Bodies.of(system, model)
        total = np.bincount(found.body, mass)
        atoms = found.atoms[total[found.body[found.atoms]] > 0]
        sizes = np.diff(found.first)[total > 0]
        first, share = np.append(0, sizes.cumsum()), mass[atoms] / total[found.body[atoms]]
        # The masses may have changed since the offsets were taken.
        centre = np.add.reduceat(share[:, None] * found.offset[atoms], first[:-1])
        offset = found.offset[atoms] - np.repeat(centre, sizes, axis=0)
        spread = np.add.reduceat(np.einsum("n,nk,nl->nkl", share, offset, offset), first[:-1])
        inertia = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
        moment, axes = np.linalg.eigh(inertia)
        moment[moment < np.maximum(_LINEAR * moment[:, 2:], _POINT)] = 0
        own = np.asarray(total[total > 0], float)
        return cls(first, atoms, offset, share, own, axes.swapaxes(1, 2), moment * own[:, None])

    @property
    def n_rotational(self) -> int:
        """The rotational degrees of freedom: 0, 2 or 3 for each body."""
        return int(np.count_nonzero(self.moment))

    @property
    def leader(self) -> Integers:
        return self.atoms[self.first[:-1]]

    @property
    def ties(self) -> Integers:
        """Pairs that join each atom to the first of its body."""
        return np.column_stack([np.repeat(self.leader, np.diff(self.first)), self.atoms])


def body_numbers(system: System, model: Model) -> Integers:
    parts = model.parts_of(RigidBodies)
    return parts[0].numbers() if parts else np.arange(system.n_atoms, dtype=np.int32)


def within_one_body(rows: Integers, body: Integers) -> Flags:
    within: Flags = (body[rows] == body[rows[:, :1]]).all(axis=1)
    return within


def without_inner_rules(system: System, model: Model, fixed: Integers) -> Model:
    """Drop the constraints and virtual sites within bodies, and refuse those that reach out."""
    if not model.parts_of(RigidBodies):
        return model
    body, describe = body_numbers(system, model), system.topology.describe
    size = np.bincount(body)[body]
    if (partly := np.bincount(body[fixed])[body[fixed]] < size[fixed]).any():
        raise InputError(f"{describe(fixed[partly][0])} is fixed, but not all of its rigid body is")

    def outer(part: Part) -> Part:
        if isinstance(part, VirtualSites):
            rows, held = np.column_stack([part.site, part.parents]), size[part.site] > 1
        elif isinstance(part, DistanceConstraints | RigidWater):
            rows, held = part.atoms, size[part.atoms].max(axis=1, initial=0) > 1
        else:
            return part
        if (reaching := held & ~within_one_body(rows, body)).any():
            atom = max(rows[reaching][0], key=lambda atom: size[atom])
            raise part.error(f"it ties {describe(atom)}, of a rigid body, to an atom outside that")
        return part.select_rows(~held)

    return Model(parts=tuple(map(outer, model.parts)))
