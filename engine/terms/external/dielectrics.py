"""Charges near a boundary between two dielectrics, by their images. Every pair counts."""

from typing import ClassVar, Self

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.base.units import COULOMB
from colmol.engine.system.cell import Cell
from colmol.engine.system.electric_sites import ElectricRole, ElectricSites
from colmol.engine.system.system import System
from colmol.engine.terms.external.walls_and_fields import SLACK, ExternalPotential

MAX_ORDER = 10_000


class ImageTerm(ExternalPotential):
    """Charges with their images.

    Each has half the energy with its own image, and there is no virial.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    """

    electric_columns: ClassVar[tuple[str, ...]] = ("charge",)
    electric_role: ClassVar[ElectricRole] = "reaction"

    charge: Floats = column("atom", units="e")
    constant: float = COULOMB

    def check(self) -> None:
        for name in ("below", "above", "inside", "outside", "radius"):
            if not (value := getattr(self, name, 1)) > 0:
                raise self.error(f"{name}={value} must be positive")

    @property
    def sources(self) -> Flags:
        charged: Flags = self.charge != 0
        return charged

    def misplaced(self, system: System) -> Flags:
        places = system.position - system.cell.lattice_points(system.cell.images(system.position))
        barred = self.forbids(np.arange(system.n_atoms, dtype=np.int32), places)
        return barred if system.charged is None else barred & (system.charged | (self.charge == 0))

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        return self.replace(charge=sites.charge)


class DielectricBoundary(ImageTerm):
    """The whole energy of charges near a dielectric boundary, of pairs and of single ones.

    Parameters
    ----------
    born_radius : array_like of float, shape (atom,), optional
        With a Born radius a, a charge in the permittivity ε also has q² (1/ε − 1/ε_max) / 2a. It is
        given in Å.
    own_name : str, default "charge"
        The name of the energy of single charges; `name` is that of the pairs.
    """

    electric_role = "source"

    born_radius: Floats | None = column("atom", units="Å", lowest=0, default=None)
    name: str = "charge"
    own_name: str = "charge"

    def check(self) -> None:
        super().check()
        if self.born_radius is not None and not self.born_radius[self.sources].all():
            raise self.error("each charge needs a Born radius above 0")

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, self.own_name

    @property
    def forbidden_place(self) -> str:
        return "on the dielectric boundary, where the energy of its charge is infinite"

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        return self.replace(charge=sites.charge, born_radius=None)


class DielectricPlane(DielectricBoundary, form="dielectric_plane"):
    """The whole energy of charges near a dielectric boundary at z = 0, between minimum images.

    On one side, a pair has q q′ (1/r + Δ/r*) / ε, where r* is the distance to the mirror image and
    Δ = (ε − ε_other) / (ε + ε_other). Across the plane it has 2 q q′ / ((ε + ε_other) r). Each
    charge has half the energy with its own image. There is no virial.

    Parameters
    ----------
    below, above : float
        The relative permittivities on the two sides, dimensionless.
    """

    below: float
    above: float

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        barred: Flags = self.sources[atoms] & (np.abs(places[:, 2]) < SLACK)
        return barred & (self.below != self.above)


class DielectricSphere(DielectricBoundary, form="dielectric_sphere"):
    """The whole energy of charges in and around a dielectric sphere about the origin.

    The Green's function is a point image and a line image (Neumann, 1883), to ten digits. Each
    charge has half the energy with its own images. There is no virial.

    Parameters
    ----------
    radius : float
        The radius of the sphere, in Å.
    inside, outside : float
        The relative permittivities, dimensionless.
    """

    radius: float
    inside: float
    outside: float

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        gap = np.abs(np.linalg.norm(places, axis=1) - self.radius)
        barred: Flags = self.sources[atoms] & (gap < SLACK)
        return barred & (self.inside != self.outside)


class SphereImages(ImageTerm, form="sphere_images"):
    """What a dielectric sphere about the origin adds to the energy of charges outside it.

    That is (constant/2ε₂b) ΣΣ q q′ Σ l (ε₂ − ε₁) / (l ε₁ + (l + 1) ε₂) (b²/r r′)^(l+1) Pₗ(cos θ).
    There is no virial.

    Parameters
    ----------
    radius : float
        The radius b, in Å.
    inside, outside : float
        The relative permittivities ε₁ and ε₂, dimensionless.
    order : int, optional
        The last l of the series. By default it has no end.
    """

    radius: float
    inside: float
    outside: float
    order: int | None = None

    def check(self) -> None:
        super().check()
        if self.order is not None and self.order not in range(MAX_ORDER + 1):
            raise self.error(f"order={self.order} must be from 0 to {MAX_ORDER}")

    @property
    def forbidden_place(self) -> str:
        return f"within the dielectric sphere, whose radius is {self.radius:g} Å"

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        barred: Flags = self.sources[atoms] & (np.linalg.norm(places, axis=1) < self.radius)
        return barred


class CavityImages(ImageTerm, form="cavity_images"):
    """The reaction of a dielectric to charges and dipoles in an empty sphere about the origin.

    A charge q at r has one image, −q (ε − 1)/(ε + 1) b/r at b²/r, and half the energy with its own.
    There is no virial.

    Parameters
    ----------
    radius : float
        The radius b, in Å.
    outside : float
        The relative permittivity ε, dimensionless.
    dipole : array_like of float, shape (atom, 3), optional
        The dipoles along their atoms' own axes, in e Å.

    References
    ----------
    Friedman, Mol. Phys. 29, 1533 (1975).
    """

    electric_columns = ("charge", "dipole")

    radius: float
    outside: float
    dipole: Floats | None = column("atom", 3, units="e Å", default=None)

    @property
    def sources(self) -> Flags:
        return super().sources | (self.dipole is not None and self.dipole.any(axis=1))

    @property
    def needs_orientations(self) -> bool:
        return self.dipole is not None and bool(self.dipole.any())

    @property
    def forbidden_place(self) -> str:
        return f"outside the cavity, whose radius is {self.radius:g} Å"

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        barred: Flags = self.sources[atoms] & (np.linalg.norm(places, axis=1) >= self.radius)
        return barred

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        return self.replace(charge=sites.charge, dipole=sites.dipole)
