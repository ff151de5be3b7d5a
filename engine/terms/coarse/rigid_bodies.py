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
    """Groups of atoms that move as rigid bodies. Massless atoms are carried along.

    Parameters
    ----------
    body : array_like of int, shape (atom,)
        The number of each atom's body, or -1 for an atom that moves by itself.
    offset : array_like of float, shape (atom, 3)
        The vector from the body's centre of mass to the atom, along the body's own axes, which
        `System.orientation` turns to the laboratory's, in Å.
    """

    body: Integers = column("atom", dtype=np.int32, lowest=-1)
    offset: Floats = column("atom", 3, units="Å")

    @classmethod
    def of(cls, system: System, groups: Iterable[ArrayLike] | None = None) -> "RigidBodies":
        """Keep groups of atoms in the shapes that they have now.

        Parameters
        ----------
        system : System
            The atoms, with their masses and positions.
        groups : iterable of array_like of int, optional
            The atoms of each body. By default each molecule is one.

        Returns
        -------
        RigidBodies
            The part.
        """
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
        """Number the bodies in the order of their first atoms, with each free atom as one.

        Returns
        -------
        numpy.ndarray of int, shape (atom,)
            The number of each atom's body.
        """
        label = np.where(self.body < 0, -1 - np.arange(len(self.body)), self.body)
        _, first, which = np.unique(label, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first)).astype(np.int32)[which]


class HardShapes(Part, form="hard_shapes"):
    """Hard bodies |x/a|ᵖ + |y/b|ᵖ + |z/c|ᵖ ≤ 1 along their own axes. This needs Monte Carlo.

    Parameters
    ----------
    kind : array_like of int, shape (atom,)
        The kind of each atom. A rigid body has the shape of its first atom, about its centre.
    semi_axes : array_like of float, shape (kind, 3)
        The lengths a, b and c for each kind, or zeros for no shape, in Å.
    power : array_like of float, shape (kind,), default 2
        The power p, which is 2 for ellipsoids and 2q for superballs, dimensionless.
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
        """Return the radii of a sphere within each shape, and of one around it.

        Returns
        -------
        inner, outer : numpy.ndarray, shape (kind,)
            In Å.
        """
        diagonal = 3 ** (0.5 - 1 / self.power)
        return (
            self.semi_axes.min(axis=1) * np.minimum(diagonal, 1),
            self.semi_axes.max(axis=1) * np.maximum(diagonal, 1),
        )


class BodyTerm(Term):
    """A term between the sites of different rigid bodies, whose pairs meet once, as minimum images.

    Parameters
    ----------
    cutoff : float, optional
        The molecular cutoff, in Å: all the sites of two bodies interact if their centres are within
        it, and else none. None means all pairs.
    """

    can_subset = can_replicate = True

    cutoff: float | None = None

    def check(self) -> None:
        if self.cutoff is not None and not self.cutoff > 0:
            raise self.error(f"cutoff={self.cutoff} Å must be positive")

    def compile(self, compiler: Compiler) -> None:
        compiler.add_between_bodies(self)


class BodyPairs(BodyTerm, form="body_pairs"):
    """Pair potentials between the sites of different rigid bodies, with a molecular cutoff.

    Parameters
    ----------
    pairs : TabulatedPairs
        The potentials.
    """

    electric_columns = ()
    electric_role = "table"

    pairs: TabulatedPairs
    name: str = "pair"


class BodyElectrostatics(BodyTerm, form="body_electrostatics"):
    """The charges, dipoles and polarizabilities of rigid bodies, with a molecular cutoff.

    Induced dipoles are mutual and undamped. Within a body, they feel only images and the reaction
    field.

    Parameters
    ----------
    charge : array_like of float, shape (atom,), default 0
        The charges, in e.
    dipole : array_like of float, shape (atom, 3), default 0
        The permanent dipoles along their bodies' axes, in e Å.
    polarizability : array_like of float, shape (atom, 3, 3), optional
        The tensors along their bodies' axes, in Å³.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    ewald : WaveSum or Ewald, optional
        The reciprocal sum. Its surface term takes each body at the image of its centre in the cell.
    background : bool, default True
        Whether a net charge gets a uniform neutralising background under Ewald.
    reaction_field : float, optional
        In place of Ewald, the relative permittivity beyond the cutoff, dimensionless; 0 is a
        conductor.
    tolerance : float, default 1e-06
        The relative error to which the induced dipoles are solved, dimensionless.
    max_iterations : int, default 100
        The most iterations of the solver.
    reciprocal_name : str, default "electrostatic"
        The name of what Ewald or the reaction field adds, apart from its part in the pairs.
    polarization_name : str, default "polarization"
        The name of the induced dipoles' energy.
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
