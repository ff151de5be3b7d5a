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
    """Smooth particle-mesh Ewald (Essmann et al., J. Chem. Phys. 103, 8577).

    `alpha` (1/Å) splits the sum; `grid` spans `Cell.box`. A net charge gets a uniform background.
    `vacuum_boundary` adds the surface term of a sample in vacuum. A system with no cell is meshed
    as if it were in a periodic cube of `isolated_edge` (Å), whose far images it then feels.
    `alias_correction` adjusts the splines' moduli as Tinker does; without it they are the paper's.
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
    """Q / (r + buffer), with Q = constant q q′.

    With `ewald`, `cutoff` ends the real-space sum, and with it the correction for scaled pairs.
    With `switch` = c and `cutoff` = o instead, the energy is Tinker's shifted switch,
    Q [(1/(r + buffer) − 2/(c + o)) S + (o − c)/(9.3 c o) u³ (1 − u)³ (64 − 25u)].
    With `representative`, the distance between two atoms' representatives decides the cutoff, the
    image and u, so that neutral groups are never split.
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
    """constant [μ·μ′/d³ − 3 (μ·d)(μ′·d)/d⁵] between bonds that share no atom.

    A bond a-b carries the vector `moment` × unit(a→b), at `fraction` of the way from a to b.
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
    """constant q (μ·d)/d³, with d from a charge to a dipole as in `BondDipoles`.

    A charge does not see the bonds that hold its own atom or an atom bonded to it.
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
    """−Σ q r·field, with each molecule taken at its image inside the cell.

    In dynamics, a `frequency` (1/ps) multiplies the field by sin(2π frequency t).
    """

    electric_columns = ("charge",)
    can_replicate = True

    charge: Floats = column("atom", units="e")
    field: Floats = column(3, units="kcal/mol/Å/e")
    frequency: float = 0.0
    name: str = "charge"

    def compile(self, compiler: Compiler) -> None:
        compiler.add_uniform_field(self, self.charge)
