"""The external potentials of spheres, shells, ellipsoids and cylinders."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.terms.external.dielectrics import MAX_ORDER, SphereImages
from colmol.engine.terms.external.walls_and_fields import (
    FARTHEST,
    CoordinateEnergy,
    ExternalPotential,
    HardRegion,
)
from colmol.io.molsim.terms.exposure import Exposure, Form

_SHELL_CHARGE_DEPTH = 2.0  # how far beyond rcap the charge of 'uniform_shell' lies
_HIGHEST_POWER = 200
_LARGEST_POWER_OF_TEN = 60  # a soft wall is tabulated up to there


def _soft_sphere(exposure: Exposure) -> Iterator[ExternalPotential]:
    if exposure.word == "gunnar_soft_sphere":
        exposure.warn("this is auext (r/ruext)^nuext; MOLSIM overlooks the name, and gives zero")
    return map(_power_wall, exposure.each_type())


def _power_wall(exposure: Exposure) -> CoordinateEnergy:
    group, scales = exposure.group, exposure.control.scales
    strength = group.real("auext") * scales.energy
    power = group.integer("nuext", lowest=1, highest=_HIGHEST_POWER)
    if exposure.word == "gunnar_soft_sphere":
        start, unit = 0.0, exposure.length("ruext", 1, exposure.numbers[0])
    else:
        start, unit = exposure.length("ruext", 1, exposure.numbers[0], lowest=0), scales.length
    return CoordinateEnergy.of(
        lambda r: strength * (np.maximum(r - start, 0) / unit) ** power,
        "radius",
        high=min(start + unit * 10 ** (_LARGEST_POWER_OF_TEN / power), FARTHEST),
        confines=strength > 0,
        **exposure.atoms,
    )


def _ellipsoid(exposure: Exposure) -> Iterator[ExternalPotential]:
    for own in exposure.each_type():
        axes = np.array([own.length("ruext", axis, own.numbers[0]) for axis in (1, 2, 3)])
        yield HardRegion(
            coordinate="radius", low=axes[0], stretch=axes / axes[0], centres=True, **own.atoms
        )


def _capsid(exposure: Exposure) -> Iterator[ExternalPotential]:
    inner, sites = exposure.length("rcap"), exposure.particles.sites
    outer = inner + exposure.length("dcap", lowest=0)
    yield HardRegion(
        coordinate="radius", low=inner, high=outer, keep_out=True, radius=sites.radius,
        **exposure.atoms,
    )  # fmt: skip
    if exposure.word == "uniform_shell":
        charge = float(sites.types.charge[0])
        layer = inner + _SHELL_CHARGE_DEPTH * exposure.control.scales.length
        middle = (inner + outer) / 2
        yield from exposure.on_charges(lambda r: charge / np.where(r < middle, layer, r), "radius")


def _core_shell(exposure: Exposure) -> Iterator[ExternalPotential]:
    inner = exposure.length("rChargeIn", lowest=0)
    outer = exposure.length("rChargeOut", lowest=inner)
    yield HardRegion(coordinate="radius", low=inner, high=outer, centres=True, **exposure.atoms)


def _charged_ball(exposure: Exposure) -> Iterator[ExternalPotential]:
    charge, hollow = exposure.group.real("zInsSphere"), exposure.word == "hollow_sphere"
    inner = exposure.length("rInSphere", lowest=0) if hollow else 0.0
    outer = exposure.length("rOutSphere" if hollow else "rInsSphere")
    if outer <= inner:
        raise exposure.group.error("rOutSphere", "it must be larger than rInSphere")

    def potential(r: Floats) -> Floats:
        within = np.clip(r, inner, outer)
        enclosed = (within**3 - inner**3) / np.where(r > 0, r, 1)
        found: Floats = charge * (enclosed + 1.5 * (outer**2 - within**2)) / (outer**3 - inner**3)
        return found

    yield from exposure.on_charges(potential, "radius")


def _cylinder(exposure: Exposure) -> Iterator[ExternalPotential]:
    radius = exposure.length("rCylinder")
    yield HardRegion(coordinate="axis", low=radius, **exposure.atoms)
    if density := exposure.group.real("zCylinder", default=0.0) / exposure.control.scales.length:
        if exposure.cell.shape != "cylinder":
            raise exposure.error("a charged 'hard_cylinder' needs txbc='cyl'")
        exposure.require_fixed_cell()
        half = exposure.source.system.positive("cyllen") * exposure.control.scales.length / 2
        yield from exposure.on_charges(
            lambda distance: 2 * density * np.arcsinh(half / distance), "axis", radius
        )


def _dielectric_sphere(exposure: Exposure) -> Iterator[ExternalPotential]:
    group, order = exposure.group, None
    if exposure.word == "sphdielboundary_q":
        order = group.integer("lmaxdiel", lowest=0, highest=MAX_ORDER)
    if len(exposure.numbers) > 1:
        exposure.warn("as in MOLSIM, a charge feels only the images of its own type of particle")
    outside = group.positive("epsi2")
    for own in exposure.each_type():
        yield SphereImages(
            charge=own.particles.sites.charge * own.selected,
            radius=own.length("boundaryrad"),
            inside=group.positive("epsi1"),
            outside=outside,
            order=order,
            constant=own.constant * outside,
        )


BODIES: dict[str, Form] = {
    **dict.fromkeys(("i_soft_sphere", "gunnar_soft_sphere"), _soft_sphere),
    "out_hard_ellipsoid": _ellipsoid,
    **dict.fromkeys(("capsid_shell", "uniform_shell"), _capsid),
    "core_shell": _core_shell,
    **dict.fromkeys(("insulating_sphere", "hollow_sphere"), _charged_ball),
    "hard_cylinder": _cylinder,
    **{f"sphdielboundary_{end}": _dielectric_sphere for end in ("q", "p1", "p2")},
}
