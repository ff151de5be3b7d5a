"""Restraints and walls. A flat-bottomed one is k x², with x the distance to its interval."""

from typing import Self

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.kernels.forces.collective import CentreDistance
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import ExternalTerm, Term, singular
from colmol.engine.terms.bonded.valence import BondedTerm


class PositionRestraints(BondedTerm, ExternalTerm, form="position_restraints"):
    """Position restraints, k max(0, d − radius)², with d the distance from a target.

    There is no factor ½. In a periodic cell, d is that of the minimum image.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 1)
        The atom of each restraint.
    target : array_like of float, shape (row, 3)
        The points to which the atoms are held, in Å.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Å²).
    radius : array_like of float, shape (row,), default 0
        The radius of the flat bottom, in Å.
    axes : array_like of bool, shape (row, 3), default True
        Which of x, y and z count in the distance.
    """

    atoms: Integers = column("row", 1, points_into="atom")
    target: Floats = column("row", 3, units="Å")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    radius: Floats = column("row", units="Å", default=0.0)
    axes: Flags = column("row", 3, dtype=np.bool_, default=True)
    name: str = "restraint"


class DistanceRestraints(BondedTerm, form="distance_restraints"):
    """Flat-bottomed distance restraints, k x². There is no factor ½.

    x is how far the distance lies outside the interval from `lower` to `upper`.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The two atoms of each restraint.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Å²).
    lower, upper : array_like of float, shape (row,)
        The ends of the flat bottom, in Å.
    nearest_image : array_like of bool, shape (row,), default True
        Whether the minimum image is taken, as atoms of different molecules need.
    """

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    lower: Floats = column("row", units="Å")
    upper: Floats = column("row", units="Å")
    nearest_image: Flags = column("row", dtype=np.bool_, default=True)
    name: str = "restraint"


class AngleRestraints(BondedTerm, form="angle_restraints"):
    """Flat-bottomed angle restraints, k x². There is no factor ½.

    x is how far the angle lies outside the interval from `lower` to `upper`.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The three atoms of each angle, with its apex in the middle.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    lower, upper : array_like of float, shape (row,)
        The ends of the flat bottom, in rad.
    """

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    lower: Floats = column("row", units="rad")
    upper: Floats = column("row", units="rad")
    name: str = "restraint"


class TorsionRestraints(BondedTerm, form="torsion_restraints"):
    """Flat-bottomed dihedral restraints, k x². There is no factor ½.

    x is how far the dihedral angle lies outside the arc that runs upwards from `lower` to `upper`.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The four atoms of each dihedral angle.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    lower, upper : array_like of float, shape (row,)
        The ends of the flat bottom, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    lower: Floats = column("row", units="rad")
    upper: Floats = column("row", units="rad")
    name: str = "restraint"


class VolumeRestraints(BondedTerm, form="volume_restraints"):
    """Flat-bottomed chirality restraints, k x². There is no factor ½.

    x is how far the signed volume (a−d)·[(b−d)×(c−d)] lies outside the interval from `lower` to
    `upper`.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The atoms a, b, c and d.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Å⁶).
    lower, upper : array_like of float, shape (row,)
        The ends of the flat bottom, in Å³.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^6")
    lower: Floats = column("row", units="Å^3")
    upper: Floats = column("row", units="Å^3")
    name: str = "restraint"


class DropletWall(BondedTerm, ExternalTerm, form="droplet_wall"):
    """A spherical wall about the origin, 2048/d¹² − 64/d⁶ in kcal/mol.

    d is radius + 2.5 Å − |r|.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 1)
        The atoms that feel the wall.
    radius : float
        The radius of the droplet, in Å.
    weight : array_like of float, shape (row,), default 1
        A factor on each atom's energy, dimensionless.
    """

    can_replicate = False

    atoms: Integers = column("row", 1, points_into="atom")
    radius: float
    weight: Floats = column("row", default=1.0)
    name: str = "restraint"


class CentreRestraint(Term, form="centre_restraint"):
    """A flat-bottomed restraint between two centres of mass, k x². There is no factor ½.

    x is how far their distance lies outside the interval from `lower` to `upper`.

    Parameters
    ----------
    first, second : array_like of int
        The atoms of the two groups.
    stiffness : float
        The force constant k, in kcal/(mol Å²).
    lower, upper : float
        The ends of the flat bottom, in Å.
    nearest_image : bool, default True
        Whether the minimum image of the two centres is taken.
    """

    electric_columns = ()
    repels = nonbonded = False
    can_subset = can_replicate = True

    first: Integers = column("first", points_into="atom")
    second: Integers = column("second", points_into="atom")
    stiffness: float
    lower: float
    upper: float
    nearest_image: bool = True
    name: str = "restraint"

    def check(self) -> None:
        if not len(self.first) or not len(self.second):
            raise self.error("both sets need at least one atom")

    def compile(self, compiler: Compiler) -> None:
        mass = compiler.system.topology.mass
        sides = [(atoms, _mass_fractions(mass[atoms])) for atoms in (self.first, self.second)]
        bounds = (self.stiffness, self.lower, self.upper)
        compiler.add(CentreDistance(compiler.index(self.name), sides, *bounds, self.nearest_image))

    def before_deleting(self, gone: Flags) -> Self | None:
        if gone[self.first].all() or gone[self.second].all():
            return None
        if gone[self.first].any() or gone[self.second].any():
            raise self.error("one of its groups would lose only some of its atoms")
        return self

    def before_enlarging(self, edit: str) -> None:
        if edit == "replicate":
            raise singular(self, edit)


def _mass_fractions(mass: Floats) -> Floats:
    return mass / mass.sum() if mass.any() else np.full(len(mass), 1 / len(mass))
