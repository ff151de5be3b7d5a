"""The external potentials of flat walls."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.terms.coarse import potentials
from colmol.engine.terms.external.walls_and_fields import (
    CoordinateEnergy,
    ExternalPotential,
    HardRegion,
    LennardJonesWalls,
)
from colmol.io.molsim.system.boundaries import read_cell
from colmol.io.molsim.terms.exposure import Exposure, Form

_SURFACE_CHARGE = 1e-20 / 1.602176487e-19  # e/Å² in one C/m²


def _hard(exposure: Exposure, **fields: Any) -> HardRegion:
    wall = exposure.length("wall_z_ext")
    return HardRegion(coordinate="z", low=-wall, high=wall, **fields, **exposure.atoms)


def _plain(exposure: Exposure) -> Iterator[ExternalPotential]:
    yield _hard(exposure)


def _superballs(exposure: Exposure) -> Iterator[ExternalPotential]:
    group = exposure.source.potential
    if not group.flag("lsuperball"):
        raise exposure.error("'superball_wall_z' needs lsuperball")
    radius = group.positive("radsuperball", default=1.0) * exposure.control.scales.length
    exponent = group.positive("qsuperball", default=1.0)
    yield _hard(
        exposure, radius=np.full(len(exposure.selected), radius), exponent=exponent, centres=True
    )


def _slope(exposure: Exposure, force: float, zero: float) -> CoordinateEnergy:
    scales, wall = exposure.control.scales, exposure.length("wall_z_ext")
    slope = force * scales.energy / scales.length
    return CoordinateEnergy.of(lambda z: slope * (z - zero), "z", -wall, wall, **exposure.atoms)


def _gravitation(exposure: Exposure) -> Iterator[ExternalPotential]:
    yield _hard(exposure)
    force = exposure.group.real("gravitation_force")
    yield _slope(exposure, -force, -exposure.length("wall_z_ext"))


def _lennard_jones(exposure: Exposure) -> Iterator[ExternalPotential]:
    word, group, wall = exposure.word, exposure.group, exposure.length("wall_z_ext")
    one_wall = word in ("lj_wall_zlow", "lj_wall_desorb")
    fields: dict[str, Any] = {"low": -wall, "high": None if one_wall else wall}
    if word in ("lj_wall_z_ts", "lj_wall_desorb"):
        fields["weakening"] = 1.0
    if word == "lj_wall_z_mod":
        fields["weakening"] = fields["pattern"] = group.real("c_ext")
        fields["wavelengths"] = [exposure.length(name) for name in ("lx_ext", "ly_ext")]
    repulsion, attraction = _coefficients(exposure)
    walls = LennardJonesWalls(
        repulsion=repulsion, attraction=attraction, **fields, **exposure.atoms
    )
    if exposure.control.monte_carlo and (one_wall or (walls.felt != exposure.selected).any()):
        yield _hard(exposure)
    elif one_wall:
        exposure.warn(f"'{word}' has no force that keeps particles below the upper wall")
    yield walls
    if word == "lj_wall_zlow" and (drift := group.real("u1_drift", default=0.0)):
        exposure.require_fixed_cell()
        yield _slope(exposure, drift, -_box(exposure)[2] / 2)


def _coefficients(exposure: Exposure) -> tuple[Floats, Floats]:
    """Return those of the repulsion and the attraction by atom. The input has them by atom type."""
    group, scales, sites = exposure.group, exposure.control.scales, exposure.particles.sites
    by_type = np.zeros((len(sites.types.name), 2))
    for kind in np.unique(sites.kind[exposure.selected]).tolist():
        if group.real("sigma_ext", kind + 1, default=0.0, lowest=0):
            sigma = group.real("sigma_ext", kind + 1, highest=1e9)
            depth = 2 * math.pi / 3 * group.real("epsilon_ext", kind + 1, lowest=0)
            by_type[kind] = 2 / 15 * depth * sigma**9, depth * sigma**3
        else:
            by_type[kind, 0] = group.real("z9coeff_ext", kind + 1, default=0.0, lowest=0)
            by_type[kind, 1] = -group.real("z3coeff_ext", kind + 1, default=0.0)
    for own in (x for x in exposure.each_type() if not by_type[sites.kind[x.selected]].any()):
        own.warn("these particles feel no soft wall; see sigma_ext and epsilon_ext")
    by_atom = by_type[sites.kind] * scales.energy * scales.length ** np.array([9, 3])
    return by_atom[:, 0], by_atom[:, 1]


def _by_radius(exposure: Exposure) -> Iterator[tuple[float, dict[str, Any]]]:
    sites, selected = exposure.particles.sites, exposure.selected
    for radius in np.unique(sites.radius[selected]).tolist():
        yield radius, exposure.atoms | {"selected": selected & (sites.radius == radius)}


def _ramp(exposure: Exposure) -> Iterator[ExternalPotential]:
    group, pairs, wall = exposure.group, exposure.source.potential, exposure.length("wall_z_ext")
    depth = group.real("epsilon_ramp_ext", default=2 * pairs.real("epsilon_ramp", default=1.0))
    ratio = group.real("lambda_ramp_ext", default=pairs.real("lambda_ramp", default=1.1), lowest=1)
    yield _hard(exposure, radius=exposure.particles.sites.radius)
    for radius, atoms in _by_radius(exposure):
        if width := 2 * radius * (ratio - 1):
            ramp = potentials.ramp(depth * exposure.control.scales.energy, radius, radius + width)
            yield CoordinateEnergy.of(_from_wall(ramp, wall), "|z|", 0, wall, **atoms)


def _from_wall(potential: potentials.Potential, wall: float) -> potentials.Potential:
    return potentials.Potential(lambda z: potential(wall - z))


def _square_well(exposure: Exposure) -> Iterator[ExternalPotential]:
    group, scales, wall = exposure.group, exposure.control.scales, exposure.length("wall_z_ext")
    depth = group.real("epsilon_sw_ext") * scales.energy
    ratio = group.real("lambda_sw_ext", lowest=1)
    usual = exposure.source.potential.real("alpha_sw", default=1e-3)
    smoothing = group.real("alpha_sw_ext", default=usual, lowest=0) * scales.length
    yield _hard(exposure, radius=exposure.particles.sites.radius)
    for radius, atoms in (each for each in _by_radius(exposure) if each[0]):
        well = potentials.square_well(depth, radius * (2 * ratio - 1), smoothing)
        yield CoordinateEnergy.of(well, "z", 0, 2 * wall, origin=[0, 0, -wall], **atoms)


def _box(exposure: Exposure) -> Floats:
    """Return the edges of the box, whose walls `lradatbox` has not moved in."""
    cell = exposure.cell
    if not (cell.walled and exposure.source.particle.flag("lradatbox")):
        return cell.lengths
    given = read_cell(exposure.source, exposure.control.scales).lengths
    edges: Floats = given * cell.lengths[0] / given[0]
    return edges


def _square_potential(edge: float, height: Floats) -> Floats:
    """Return the potential on the axis of a square with a unit density of charge."""
    half, d = edge / 2, np.abs(height)
    corner = np.sqrt(2 * half**2 + d**2)
    angle = np.arctan2(half**2, d * corner)
    potential: Floats = 8 * half * np.arcsinh(half / np.hypot(half, d)) - 4 * d * angle
    return potential


def _charged(exposure: Exposure) -> Iterator[ExternalPotential]:
    if exposure.cell.shape != "slab":
        raise exposure.error("'hom_charged_walls' needs txbc='xy'")
    exposure.require_fixed_cell()
    edge, other_edge, gap = _box(exposure).tolist()
    if not math.isclose(edge, other_edge):
        exposure.warn("as in MOLSIM, each wall is a square with the box's edge along x")
    walls = np.array([-gap / 2, gap / 2])
    density = np.full(2, exposure.group.real("surfchargeden") * _SURFACE_CHARGE)
    sheets, beyond = np.zeros(0), np.zeros(0)
    if exposure.group.flag("llongrangecontr"):
        sheets, beyond = _mean_sheets(exposure, float(density.sum()))
        sheets, beyond = np.append(sheets, walls), np.append(beyond, density)

    def potential(z: Floats) -> Floats:
        near, far = np.subtract.outer(z, walls), np.subtract.outer(z, sheets)
        outside = -2 * math.pi * np.abs(far) - _square_potential(edge, far)
        own = (_square_potential(edge, near) * density).sum(axis=-1)
        return np.asarray(own + (outside * beyond).sum(axis=-1))

    reach = gap / 2 + float(np.linalg.norm(exposure.particles.sites.offset, axis=1).max())
    yield from exposure.on_charges(potential, "z", -reach, reach)


def _mean_sheets(exposure: Exposure, wall_charge: float) -> tuple[Floats, Floats]:
    """Return the given profile of charge as sheets: their heights, and their charges in e/Å²."""
    group, unit = exposure.group, exposure.control.scales.length
    numbers = range(1, max(len(group.given("zdist")), 2) + 1)
    height = np.array([group.real("zdist", k) for k in numbers]) * unit
    if (falling := np.diff(height) <= 0).any():
        raise group.error("zdist", "the heights must rise", int(falling.argmax()) + 2)
    thickness = np.convolve(np.diff(height), [0.5, 0.5])
    charge = np.array([group.real("chden", k) for k in numbers]) / unit**3 * thickness
    cause = (
        "it is taken as the charge density in e/Å³, which is not checked against MOLSIM; it adds "
        f"up to {charge.sum():.4g} e/Å², and the walls have {wall_charge:.4g}"
    )
    group.warn("chden", cause)
    return height, charge


WALLS: dict[str, Form] = {
    "wall_z": _plain,
    "superball_wall_z": _superballs,
    "gravitation_wall_z": _gravitation,
    "ramp_wall_z": _ramp,
    "sw_wall_zlow": _square_well,
    "hom_charged_walls": _charged,
    **{f"lj_wall_{end}": _lennard_jones for end in ("z", "z_ts", "z_mod", "zlow", "desorb")},
}
