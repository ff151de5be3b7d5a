"""Profiles, orientations, dipoles and electric moments, and the switches of this whole area."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.units import BOLTZMANN, COULOMB
from colmol.engine.errors import InputError
from colmol.io.molsim.analyses import structures
from colmol.io.molsim.analyses.asking import Asking, Found
from colmol.io.molsim.namelist.groups import Group

_COSINES = (-1.0, 1.0)
# By type of nmlSPDF: the label, the direction and the quantity.
_PROFILES = {
    1: ("radial_density", "r", "density"),
    2: ("running_number", "r", "density"),
    3: ("z_profile", "z", "density"),
    4: ("z_profile_special", "z", "density"),
    8: ("projected_density", "rho", "density"),
    9: ("radial_potential", "r", "potential"),
}
_OWN_Z_AXIS = {5: "z_axis_on_z", 6: "z_axis_on_x", 7: "z_axis_on_y"}


def _height(asking: Asking) -> tuple[float, float]:
    half = float(asking.system.cell.box[2, 2]) / 2 / asking.control.scales.length
    return -half, half


def _permittivity(asking: Asking) -> float:
    return asking.source.potential.positive("relpermitt", default=1.0)


def _z_density(asking: Asking) -> Found:
    group, unit = asking.source.group("nmlDist"), asking.control.scales.length
    if binning := asking.binning(group, 10, _height(asking), unit):
        options = {"groups": asking.types(), "by": "body", **binning._asdict()}
        yield "z_density", asking.request("spatial_profile", **options)


def _single_particles(asking: Asking) -> Found:
    group, unit = asking.source.group("nmlSPDF"), asking.control.scales.length
    cell, items = asking.system.cell, {"groups": asking.groups("ref"), "by": "body"}
    across = (0.0, float(cell.box.diagonal()[:2].min()) / 2 / unit)
    defaults = {"r": (0.0, 10.0), "z": _height(asking), "rho": across}
    for number, (label, along, quantity) in _PROFILES.items():
        if not (binning := asking.binning(group, number, defaults[along], unit)):
            continue
        (low, high), bins = binning
        half = {"r": cell.half_width, "rho": across[1] * unit}.get(along, math.inf)
        if low < half < high and cell.periodic_axes[: 3 if along == "r" else 2].any():
            width = (high - low) / bins
            bins = max(int((half - low) / width + 1e-9), 1)
            high = min(low + bins * width, half)
        options = {"along": along, "quantity": quantity, "limits": (low, high), "bins": bins}
        if quantity == "potential":
            options["permittivity"] = _permittivity(asking)
        yield label, asking.request("spatial_profile", **items, **options)
    for number, label in _OWN_Z_AXIS.items():
        if binning := asking.binning(group, number, _COSINES):
            yield label, asking.request("orientation_distribution", **items, **binning._asdict())
    if binning := asking.binning(group, 10, _COSINES):
        fields = [x.field for x in asking.model.parts_of(terms.ElectricField) if x.field.any()]
        if not fields:
            raise group.error("vtype%l", "there is no electric field", 10)
        options = {"quantity": "dipole", "direction": fields[0].tolist(), **binning._asdict()}
        yield "dipole_on_field", asking.request("orientation_distribution", **items, **options)


def _orientations(asking: Asking, **options: Any) -> Any:
    return asking.request(
        "orientation_distribution", groups=asking.groups("ref"), by="body", **options
    )


def _polar_angles(asking: Asking) -> Found:
    if binning := asking.binning(asking.source.group("nmlAngExtDF"), 1, _COSINES):
        yield "polar_angles", _orientations(asking, quantity="polar", **binning._asdict())


def _harmonics(asking: Asking) -> Found:
    yield "spherical_harmonics", _orientations(asking, quantity="harmonics")


def _dipoles(asking: Asking, group: Group, number: int, label: str, **options: Any) -> Found:
    """Limits that the input does not give follow from the start."""
    if binning := asking.binning(group, number, _COSINES, asking.control.scales.length):
        given = any((number,) in group.given(end) for end in ("vtype%min", "vtype%max"))
        options |= {"limits": binning.limits if given else None, "bins": binning.bins}
        yield label, asking.request("dipole_distribution", **options)


def _orientations_and_dipoles(asking: Asking) -> Found:
    group, items = (
        asking.source.group("nmlOriDipDF"),
        {"groups": asking.groups("ref"), "by": "body"},
    )
    for number, label in ((1, "orientations"), (2, "orientations_symmetrized")):
        if binning := asking.binning(group, number, _COSINES):
            yield label, _orientations(asking, **binning._asdict())
    yield from _dipoles(asking, group, 3, "dipoles", **items)
    yield from _dipoles(asking, group, 4, "total_dipole", summed=True, **items)


def _induced_dipoles(number: int, asking: Asking) -> Found:
    group = asking.source.group("nmlDist")
    options: dict[str, Any] = {"groups": asking.types(), "by": "body", "summed": number == 7}
    if number == 9:
        lowest = group.real("pollim", default=1e-4) * asking.control.scales.length**3
        kinds = {
            int(kind) + 1
            for shape in asking.particles.shapes
            for kind, polarizability in zip(shape.kind, shape.polarizability, strict=True)
            if np.abs(polarizability).max() > lowest
        }
        if not (groups := asking.atom_types(sorted(kinds))):
            raise group.error("pollim", "no atom is as polarizable as this")
        options = {"groups": groups, "by": "atom"}
    label = {7: "induced_dipole_total", 8: "induced_dipole_particles", 9: "induced_dipole_atoms"}
    yield from _dipoles(asking, group, number, label[number], quantity="induced", **options)


def _multipoles(asking: Asking) -> Found:
    group, unit = asking.source.group("nmlMultipoleDF"), asking.control.scales.length
    cell, count = asking.system.cell, group.integer("nrad", default=1, lowest=1, highest=100)
    radii = [group.positive("radius", k + 1, default=20.0) * unit for k in range(count)]
    if in_sphere := cell.shape == "sphere":
        radii = [float(cell.box[0, 0]) / 2]
    for order in range(1, group.integer("lmax", default=2, lowest=1, highest=16) + 1):
        ends = group.real("vmin", order, default=0.0), group.real("vmax", order, default=10.0)
        request = asking.request(
            "multipole_distribution",
            radii=[min(radius, cell.half_width) for radius in radii],
            order=order,
            by="body",
            about_origin=in_sphere,
            limits=[end * unit**order for end in ends],
            bins=group.integer("nbin", default=100, lowest=1),
        )
        yield f"multipoles_{order}", request


def _moment_conditions(asking: Asking) -> Found:
    if not asking.control.temperature > 0:
        raise InputError("the moment conditions need a temperature")
    length = COULOMB / (_permittivity(asking) * BOLTZMANN * asking.control.temperature)
    yield "moment_conditions", asking.request("moment_conditions", by="body", bjerrum_length=length)


READERS: dict[str, Callable[[Asking], Found]] = {
    **{f"dist{number}": partial(_induced_dipoles, number) for number in (7, 8, 9)},
    "dist10": _z_density,
    "lspdf": _single_particles,
    "langextdf": _polar_angles,
    "loridipdf": _orientations_and_dipoles,
    "lsphharaver": _harmonics,
    "lmultipoledf": _multipoles,
    "lzerosecondmoment": _moment_conditions,
    "lsf": structures.structure_factors,
    "lcluster": structures.clusters,
    "lsurfacearea": structures.surface,
    "lstaticuser": structures.complexes,
}
