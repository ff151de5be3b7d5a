"""What makes an Ewald sum periodic in two directions only."""

from typing import Self

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_WAVES
from colmol.engine.base.table import column
from colmol.engine.base.units import COULOMB
from colmol.engine.system.cell import Cell
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.terms.external.walls_and_fields import ExternalPotential


class SlabCorrection(ExternalPotential, form="slab_correction"):
    """The electrostatic layer correction, which takes the images along z out of an Ewald sum.

    That sum must have no `vacuum_boundary`. The charges must leave a gap g at the top and bottom of
    a rectangular cell of width L; the error is about exp(−2π highest g/L).

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    highest : int
        The largest length |n| of the wave vectors in x and y.
    square : bool, default False
        Whether `highest` limits each component of n instead.
    dipole_term : bool, default True
        Whether to add 2π (M_z² − Q Σ q z² − Q² L_z²/12) / V, which belongs to the correction.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).

    References
    ----------
    Arnold, de Joannis and Holm, J. Chem. Phys. 117, 2496 (2002).
    """

    electric_columns = ("charge",)
    electric_role = "reaction"

    charge: Floats = column("atom", units="e")
    highest: int
    square: bool = False
    dipole_term: bool = True
    constant: float = COULOMB
    name: str = "charge"

    def check(self) -> None:
        if self.highest not in range(MOST_WAVES + 1):
            raise self.error(f"highest={self.highest} must be from 0 to {MOST_WAVES}")

    @property
    def acts_from_outside(self) -> bool:
        return False

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        return self.replace(charge=sites.charge)
