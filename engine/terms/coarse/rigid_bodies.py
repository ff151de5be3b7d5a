"""Rigid bodies, and the terms between them. Their pairs meet once, as nearest images."""

from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.system.model import Part, Structural, Term
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.beads import TabulatedPairs, WaveSum
from colmol.engine.terms.nonbonded.electrostatics import Ewald


class RigidBodies(Structural, form="rigid_bodies"):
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


class HardShapes(Part, form="hard_shapes"):
    """Hard bodies |x/a|ᵖ + |y/b|ᵖ + |z/c|ᵖ ≤ 1 along their own axes. This needs Monte Carlo.

    The `power` p is 2 for ellipsoids, and 2q for superballs. A rigid body has the shape of its
    first atom's `kind`, about its centre; one with `semi_axes` of 0 has none.
    """

    electric_columns = ()
    can_subset = can_replicate = True

    kind: Integers = column("atom", points_into="kind")
    semi_axes: Floats = column("kind", 3, units="Å", lowest=0)
    power: Floats = column("kind", lowest=1, default=2.0)

    def check(self) -> None:
        if (self.semi_axes.any(axis=1) != self.semi_axes.all(axis=1)).any():
            raise self.error("the semi-axes of a shape must all be positive, or all be 0")

    def radii(self) -> tuple[Floats, Floats]:
        """Return, by kind, a sphere within the shape and one around it."""
        diagonal = 3 ** (0.5 - 1 / self.power)
        return (
            self.semi_axes.min(axis=1) * np.minimum(diagonal, 1),
            self.semi_axes.max(axis=1) * np.maximum(diagonal, 1),
        )


class BodyTerm(Term):
    """All the sites of two bodies interact if the centres are within `cutoff` (Å), else none."""

    can_subset = can_replicate = True

    cutoff: float | None = None

    def check(self) -> None:
        if self.cutoff is not None and not self.cutoff > 0:
            raise self.error(f"cutoff={self.cutoff} Å must be positive")

    def compile(self, compiler: Compiler) -> None:
        compiler.add_between_bodies(self)


class BodyPairs(BodyTerm, form="body_pairs"):
    """Radial functions between the sites of different bodies, with the molecular cutoff."""

    electric_columns = ()
    electric_role = "table"

    pairs: TabulatedPairs
    name: str = "pair"


class BodyElectrostatics(BodyTerm, form="body_electrostatics"):
    """Charges, dipoles and polarizabilities, along their bodies' axes, with the molecular cutoff.

    Beyond the cutoff is `ewald`, or the reaction field of a medium whose permittivity is
    `reaction_field` (0 for a conductor), or nothing. What these add, but for their part in the
    pairs, is the energy `reciprocal_name`. Ewald's surface term takes each body at the image of its
    centre within the cell, and a net charge gets a uniform `background` unless that is off.

    Induced dipoles are mutual and undamped, and are solved to a relative `tolerance`. Within a
    body, they feel only images and the reaction field.
    """

    electric_columns = ("charge", "dipole", "polarizability")
    repels = False

    charge: Floats = column("atom", units="e", default=0.0)
    dipole: Floats = column("atom", 3, units="e Å", default=0.0)
    polarizability: Floats | None = column("atom", 3, 3, units="Å^3", default=None)
    constant: float = COULOMB
    ewald: WaveSum | Ewald | None = None
    background: bool = True
    reaction_field: float | None = None
    tolerance: float = 1e-6
    max_iterations: int = 100
    name: str = "electrostatic"
    reciprocal_name: str = "electrostatic"
    polarization_name: str = "polarization"

    def check(self) -> None:
        super().check()
        beyond = [self.ewald is not None, self.reaction_field is not None]
        if all(beyond) or (any(beyond) and self.cutoff is None):
            raise self.error("Ewald and the reaction field need a cutoff, and exclude each other")
        if self.reaction_field and not self.reaction_field >= 1:
            raise self.error(f"reaction_field={self.reaction_field} must be 0, or at least 1")
        if not self.tolerance > 0 or not 0 < self.max_iterations < 2**31 - 1:
            raise self.error("the tolerance and max_iterations must be positive")
        if (tensors := self.polarizability) is not None and (
            not np.allclose(tensors, tensors.swapaxes(1, 2), rtol=0, atol=1e-9)
            or np.linalg.eigvalsh(tensors).min(initial=0) < -1e-9
        ):
            raise self.error("a polarizability must be symmetric, and negative along no axis")

    @property
    def is_polarizable(self) -> bool:
        return self.polarizability is not None and bool(self.polarizability.any())

    @property
    def names(self) -> tuple[str, ...]:
        beyond = self.ewald is not None or self.reaction_field is not None
        induced = self.polarizability is not None
        return (self.name, *[self.reciprocal_name] * beyond, *[self.polarization_name] * induced)

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        fixed = self.replace(charge=sites.charge, dipole=sites.dipole, polarizability=None)
        return fixed.replace(cutoff=None, reaction_field=None) if cell.shape == "none" else fixed
