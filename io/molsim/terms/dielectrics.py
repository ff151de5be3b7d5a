"""The dielectric boundaries of txelec 'dieldis' and 'dipsphimage'."""

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.system.cell import Cell
from colmol.engine.terms.external.dielectrics import CavityImages, DielectricPlane, DielectricSphere
from colmol.engine.terms.external.walls_and_fields import CoordinateEnergy, ExternalPotential
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import VACUUM_COULOMB
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.terms.coulomb import TWO_BODY

ONE_BODY = "one_body"


def read_boundary(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> list[ExternalPotential]:
    group, sites = source.potential, particles.sites
    if not control.monte_carlo:
        raise source.particle.error("txelec", "'dieldis' needs Monte Carlo")
    if cell.shape not in ("slab", "sphere"):
        raise source.system.error("txbc", "txelec='dieldis' needs 'xy' or 'sph'")
    if sites.several:
        raise source.particle.error("txelec", "not implemented: 'dieldis' with several sites")
    if group.flag("lewald"):
        raise group.error("lewald", "Ewald's sum does not go with txelec='dieldis'")
    if (points := (sites.charge != 0) & (sites.radius == 0)).any():
        cause = "with txelec='dieldis' a charge needs a radius, for its Born energy"
        raise source.particle.error("radat", cause, int(sites.kind[points.argmax()]) + 1)
    first, second = group.positive("epsi1"), group.positive("epsi2")
    if cell.shape == "slab":
        if group.flag("lbg"):
            raise group.error("lbg", "a neutralising background needs txbc='sph'")
        plane = DielectricPlane(
            charge=sites.charge, below=first, above=second, born_radius=sites.radius,
            constant=VACUUM_COULOMB, name=TWO_BODY, own_name=ONE_BODY,
        )  # fmt: skip
        return [plane]
    sphere = DielectricSphere(
        charge=sites.charge, radius=group.positive("boundaryrad") * control.scales.length,
        inside=first, outside=second, born_radius=sites.radius,
        constant=VACUUM_COULOMB, name=TWO_BODY, own_name=ONE_BODY,
    )  # fmt: skip
    if not group.flag("lbg"):
        return [sphere]
    if control.ensemble == "mvt":
        raise group.error("lbg", "not implemented: a background that follows the number of ions")
    return [sphere, _background(sphere)] if sites.charge.sum() else [sphere]


def read_cavity(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> CavityImages:
    if cell.periodic_axes.any():
        raise source.system.error("txbc", "txelec='dipsphimage' needs a closed cell, as 'sph'")
    return CavityImages(
        charge=particles.sites.charge,
        dipole=particles.sites.dipole,
        radius=source.potential.positive("radimg") * control.scales.length,
        outside=source.potential.positive("epsimg"),
        constant=VACUUM_COULOMB,
        name="electrostatic",
    )


def _background(sphere: DielectricSphere) -> CoordinateEnergy:
    """Fill the sphere evenly with the opposite of all charges. They share its own energy."""
    edge, strength = sphere.radius, sphere.constant * sphere.charge.sum()
    own = (1 / (10 * sphere.inside) + 1 / (2 * sphere.outside)) / edge

    def energy(r: Floats) -> Floats:
        within = np.maximum(edge**2 - r**2, 0) / (2 * sphere.inside * edge**3)
        found: Floats = strength * (own - within - 1 / (sphere.outside * np.maximum(r, edge)))
        return found

    return CoordinateEnergy.of(energy, "radius", charge=sphere.charge, name=ONE_BODY)
