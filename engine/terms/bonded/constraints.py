"""The parts of a model that limit motion. None of them changes a single-point energy."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import SMALLEST_NUMBER
from colmol.engine.base.table import column
from colmol.engine.system.model import Structural


class DistanceConstraints(Structural, form="distance_constraints"):
    """Distances that dynamics keeps fixed, by RATTLE.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The two atoms of each constraint.
    length : array_like of float, shape (row,)
        The distances, in Å.
    tolerance : float, default 1e-08
        The relative error that the iteration may leave, dimensionless.

    References
    ----------
    Andersen, J. Comput. Phys. 52, 24 (1983).
    """

    atoms: Integers = column("row", 2, points_into="atom")
    length: Floats = column("row", units="Å")
    tolerance: float = 1e-8

    def check(self) -> None:
        if (self.length <= 0).any() or not self.tolerance > 0:
            raise self.error("lengths and the tolerance must be positive")
        if (self.atoms[:, 0] == self.atoms[:, 1]).any():
            raise self.error("an atom is constrained to itself")


class RigidWater(Structural, form="rigid_water"):
    """Water molecules that dynamics keeps rigid, by SETTLE wherever that applies.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The atoms O, H and H of each molecule.
    bond_length : array_like of float, shape (row,)
        The O-H distance, in Å.
    angle : array_like of float, shape (row,)
        The angle H-O-H, in rad.

    References
    ----------
    Miyamoto and Kollman, J. Comput. Chem. 13, 952 (1992).
    """

    atoms: Integers = column("row", 3, points_into="atom")
    bond_length: Floats = column("row", units="Å")
    angle: Floats = column("row", units="rad")

    def check(self) -> None:
        least = np.minimum(self.bond_length, self.angle)
        if ((least < SMALLEST_NUMBER) | (self.angle >= np.pi)).any():
            raise self.error("a molecule needs a positive bond length and an angle below 180°")
        if not np.diff(np.sort(self.atoms, axis=None)).all():
            raise self.error("an atom is listed twice")


class VirtualSites(Structural, form="virtual_sites"):
    """Massless sites at a weighted mean of three atoms, to which their forces are passed.

    Dynamics places the sites; a single point takes them where they are. A minimiser lets a site
    that bonded terms hold move like any atom, as Tinker does, and places the others.

    Parameters
    ----------
    site : array_like of int, shape (row,)
        The atom that is each virtual site.
    parents : array_like of int, shape (row, 3)
        The three atoms that place it.
    weight : array_like of float, shape (row, 3)
        The parents' weights, which add up to 1, dimensionless.
    """

    site: Integers = column("row", points_into="atom")
    parents: Integers = column("row", 3, points_into="atom")
    weight: Floats = column("row", 3)

    def check(self) -> None:
        if not np.allclose(self.weight.sum(axis=1), 1, rtol=0, atol=1e-9):
            raise self.error("the weights of a site must add up to 1")


class FixedAtoms(Structural, form="fixed_atoms"):
    """Atoms that do not move. Their gradient is reported as zero.

    Parameters
    ----------
    atoms : array_like of int, shape (row,)
        Their indices.
    """

    atoms: Integers = column("row", points_into="atom")
