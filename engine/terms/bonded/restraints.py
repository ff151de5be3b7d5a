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
    """Hold atoms within `radius` of a point or its nearest image, measured along `axes` only."""

    atoms: Integers = column("row", 1, points_into="atom")
    target: Floats = column("row", 3, units="Å")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    radius: Floats = column("row", units="Å", default=0.0)
    axes: Flags = column("row", 3, dtype=np.bool_, default=True)
    name: str = "restraint"


class DistanceRestraints(BondedTerm, form="distance_restraints"):
    """Hold a distance in an interval; `nearest_image` is for atoms of different molecules."""

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    lower: Floats = column("row", units="Å")
    upper: Floats = column("row", units="Å")
    nearest_image: Flags = column("row", dtype=np.bool_, default=True)
    name: str = "restraint"


class AngleRestraints(BondedTerm, form="angle_restraints"):
    """Hold the angle at the middle atom in an interval."""

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    lower: Floats = column("row", units="rad")
    upper: Floats = column("row", units="rad")
    name: str = "restraint"


class TorsionRestraints(BondedTerm, form="torsion_restraints"):
    """Hold a dihedral angle on the arc that runs upwards from `lower` to `upper`."""

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    lower: Floats = column("row", units="rad")
    upper: Floats = column("row", units="rad")
    name: str = "restraint"


class VolumeRestraints(BondedTerm, form="volume_restraints"):
    """Hold the signed volume (a−d)·[(b−d)×(c−d)] in an interval, which preserves chirality."""

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^6")
    lower: Floats = column("row", units="Å^3")
    upper: Floats = column("row", units="Å^3")
    name: str = "restraint"


class DropletWall(BondedTerm, ExternalTerm, form="droplet_wall"):
    """2048/d¹² − 64/d⁶ in kcal/mol, with d = radius + 2.5 Å − |r|: a sphere around the origin."""

    can_replicate = False

    atoms: Integers = column("row", 1, points_into="atom")
    radius: float
    weight: Floats = column("row", default=1.0)
    name: str = "restraint"


class CentreRestraint(Term, form="centre_restraint"):
    """Hold the distance between the centres of mass of two sets of atoms in an interval."""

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
