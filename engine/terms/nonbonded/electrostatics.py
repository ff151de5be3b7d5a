"""Fixed charges and bond dipoles. `constant` is the Coulomb constant over the dielectric one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_MESH_POINTS, MOST_POINTS_ON_AXIS, require_at_most
from colmol.engine.base.table import Table, column
from colmol.engine.base.units import COULOMB
from colmol.engine.system.cell import Cell
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.system.model import CoulombLaw, ExternalTerm
from colmol.engine.system.system import System
from colmol.engine.terms.nonbonded.pair_term import PairTerm, ScaledPairs

MAX_SPLINE_ORDER = 12
_LARGEST_PRIME = 511  # of the transform, which is fastest with factors up to 5


class Ewald(Table, form="ewald"):
    """Smooth particle-mesh Ewald (PME). A net charge gets a uniform neutralising background.

    Parameters
    ----------
    alpha : float
        The splitting parameter, in 1/Å.
    grid : array_like of int, shape (3,)
        The number of grid points along each vector of `Cell.box`.
    order : int, default 5
        The order of the B-splines.
    vacuum_boundary : bool, default False
        Whether to add the surface term of a sample in vacuum, in place of tinfoil boundaries.
    isolated_edge : float, optional
        A system with no cell is meshed as if it were in a periodic cube of this edge, in Å, whose
        far images it then feels.
    alias_correction : bool, default True
        Whether the moduli of the splines are adjusted as Tinker does. Without it they are the
        paper's.

    References
    ----------
    Essmann, Perera, Berkowitz, Darden, Lee and Pedersen, J. Chem. Phys. 103, 8577 (1995).
    """

    alpha: float
    grid: Integers = column(3, dtype=np.int32)
    order: int = 5
    vacuum_boundary: bool = False
    isolated_edge: float | None = None
    alias_correction: bool = True

    def check(self) -> None:
        if not self.alpha > 0:
            raise self.error(f"alpha={self.alpha} must be positive")
        if self.order not in range(3, MAX_SPLINE_ORDER + 1):
            raise self.error(f"order={self.order} must be from 3 to {MAX_SPLINE_ORDER}")
        if self.grid.min() < self.order or self.grid.max() > MOST_POINTS_ON_AXIS:
            raise self.error(
                f"grid={self.grid.tolist()} needs from {self.order} to {MOST_POINTS_ON_AXIS} "
                "points an axis"
            )
        require_at_most("points of a mesh", math.prod(self.grid.tolist()), MOST_MESH_POINTS)
        for size in self.grid.tolist():
            if size > _LARGEST_PRIME and math.factorial(_LARGEST_PRIME) % size:
                raise self.error(f"grid={size} has a prime factor above {_LARGEST_PRIME}")
        if self.isolated_edge is not None and not self.isolated_edge > 0:
            raise self.error(f"isolated_edge={self.isolated_edge} Å must be positive")


class Coulomb(PairTerm, form="coulomb"):
    """Fixed point charges, Q / (r + buffer), with Q = constant q q′.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    buffer : float, default 0
        The buffering distance, in Å.
    scaled : ScaledPairs, optional
        The exclusions and the scaled pairs.
    ewald : Ewald, optional
        The reciprocal sum. With it, `cutoff` ends the real-space sum, and with that the correction
        for scaled pairs.
    representative : array_like of int, shape (atom,), optional
        For neutral groups, the atom that stands for each atom's group. The distance between two
        representatives decides the cutoff, the image and u, so that no group is split.

    Notes
    -----
    With `switch` = c and `cutoff` = o, the energy is Tinker's shifted switch,
    Q [(1/(r + buffer) − 2/(c + o)) S + (o − c)/(9.3 c o) u³ (1 − u)³ (64 − 25u)].
    """

    electric_columns = ("charge",)
    repels = False

    charge: Floats = column("atom", units="e")
    constant: float = COULOMB
    buffer: float = 0.0
    scaled: ScaledPairs = ScaledPairs()
    ewald: Ewald | None = None
    representative: Integers | None = column("atom", points_into="atom", default=None)
    name: str = "charge"

    def check(self) -> None:
        super().check()
        if self.buffer < 0:
            raise self.error(f"buffer={self.buffer} Å must not be negative")
        if self.ewald is not None and (
            self.cutoff is None or self.switch is not None or self.representative is not None
        ):
            raise self.error("Ewald needs a cutoff, and takes no switch or representatives")

    def compile(self, compiler: Compiler) -> None:
        if self.representative is not None:
            compiler.add_site_pairs(self)
            return
        compiler.add_tile_pairs(self)
        if self.ewald is not None:
            compiler.add_pme(self)

    def for_probing(self, sites: ElectricSites, cell: Cell) -> CoulombLaw:
        return CoulombLaw(self.constant, self.cutoff, self.ewald)


class BondDipoles(PairTerm, form="bond_dipoles"):
    """Bond dipoles, constant [μ·μ′/d³ − 3 (μ·d)(μ′·d)/d⁵], between bonds that share no atom.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The atoms a and b of each bond. The positive end of a positive `moment` is at a.
    moment : array_like of float, shape (row,)
        The size of the dipole, in e Å.
    fraction : array_like of float, shape (row,), default 0.5
        How far along the way from a to b the dipole lies, dimensionless.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    """

    electric_columns = ("moment",)
    repels = False

    atoms: Integers = column("row", 2, points_into="atom")
    moment: Floats = column("row", units="e Å")
    fraction: Floats = column("row", default=0.5)
    constant: float = COULOMB
    name: str = "dipole"

    def compile(self, compiler: Compiler) -> None:
        compiler.add_site_pairs(self)

    def atoms_of_column(self, path: str) -> NDArray[Any]:
        return self.atoms

    def electric_sites(self, system: System) -> ElectricSites:
        return _on_bonds(self, system)

    def for_probing(self, sites: ElectricSites, cell: Cell) -> CoulombLaw:
        return CoulombLaw(self.constant, self.cutoff, None)


class ChargeDipoles(PairTerm, form="charge_dipoles"):
    """The energy between point charges and bond dipoles, constant q (μ·d)/d³.

    d leads from the dipole to the charge, and μ points from b to a. A charge does not see the bonds
    that hold its own atom or an atom bonded to it.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    atoms : array_like of int, shape (row, 2)
        The atoms a and b of each bond.
    moment : array_like of float, shape (row,)
        The size of the dipole, in e Å.
    fraction : array_like of float, shape (row,), default 0.5
        How far along the way from a to b the dipole lies, dimensionless.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    """

    electric_columns = ("charge", "moment")
    electric_role = "coupling"
    repels = False

    charge: Floats = column("atom", units="e")
    atoms: Integers = column("row", 2, points_into="atom")
    moment: Floats = column("row", units="e Å")
    fraction: Floats = column("row", default=0.5)
    constant: float = COULOMB
    name: str = "charge_dipole"

    def compile(self, compiler: Compiler) -> None:
        compiler.add_site_pairs(self)

    def atoms_of_column(self, path: str) -> NDArray[Any]:
        return self.atoms if path == "moment" else super().atoms_of_column(path)

    def electric_sites(self, system: System) -> ElectricSites:
        charges = ElectricSites.on_atoms(system, self.charge)
        return ElectricSites.joined(charges, _on_bonds(self, system))

    def for_probing(self, sites: ElectricSites, cell: Cell) -> CoulombLaw:
        return CoulombLaw(self.constant, self.cutoff, None)


def _on_bonds(term: BondDipoles | ChargeDipoles, system: System) -> ElectricSites:
    start, end = system.position[term.atoms.T]
    along = system.cell.minimum_image(end - start)
    # The positive end of a bond dipole is at its first atom.
    dipole = -along * (term.moment / np.linalg.norm(along, axis=1))[:, None]
    return ElectricSites.at(start + term.fraction[:, None] * along, dipole=dipole)


class ExternalField(ExternalTerm, form="external_field"):
    """A uniform electric field on charges, −Σ q r·field.

    Each molecule counts at its image in the cell.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    field : array_like of float, shape (3,)
        The field, in kcal/(mol Å e).
    frequency : float, default 0
        In dynamics, a frequency ν other than 0 multiplies the field by sin(2π ν t), in 1/ps.
    """

    electric_columns = ("charge",)
    can_replicate = True

    charge: Floats = column("atom", units="e")
    field: Floats = column(3, units="kcal/mol/Å/e")
    frequency: float = 0.0
    name: str = "charge"

    def compile(self, compiler: Compiler) -> None:
        compiler.add_uniform_field(self, self.charge)
