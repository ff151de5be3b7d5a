"""The external potentials of nmlPotentialExternal, each as some general terms."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.system.cell import Cell
from colmol.engine.terms.external.walls_and_fields import (
    ElectricField,
    ExternalPotential,
    LennardJonesWalls,
)
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import type_numbers
from colmol.io.molsim.terms.exposure import Exposure, Form
from colmol.io.molsim.terms.external_bodies import BODIES
from colmol.io.molsim.terms.external_walls import WALLS


def read_external(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> list[ExternalPotential]:
    group, by_word = source.group("nmlPotentialExternal"), dict[str, list[int]]()
    for number in type_numbers(source):
        if group.text("txuext", number, default="").strip() and particles.counts[number - 1]:
            by_word.setdefault(group.choice("txuext", number, among=_FORMS), []).append(number)
    if not by_word:
        source.potential.warn("luext", "it has no effect, since no particle has a txuext")
    terms: list[ExternalPotential] = []
    held: list[int] = []
    for word, numbers in by_word.items():
        exposure = Exposure(source, control, particles, cell, word, tuple(numbers))
        with group.blaming("txuext", numbers[0]):
            own = list(_FORMS[word](exposure))
        if not control.monte_carlo and any(term.is_hard for term in own):
            raise exposure.error(
                f"'{word}' is hard and exerts no force, so txmethod='{control.method}' cannot keep "
                "it; use Monte Carlo, or a soft wall such as 'lj_wall_z'"
            )
        held += numbers * any(_holds(term, cell) for term in own)
        terms += own
    if not control.monte_carlo and cell.walled and any(term.confines for term in terms):
        for number in (x for x in type_numbers(source) if particles.counts[x - 1]):
            if number not in held:
                cause = f"no force keeps these particles within the {cell.shape}; use Monte Carlo"
                raise group.error("txuext", cause, number)
    return terms


def _holds(term: ExternalPotential, cell: Cell) -> bool:
    return term.confines and (cell.shape == "slab" or not isinstance(term, LennardJonesWalls))


def _electric_field(exposure: Exposure) -> Iterator[ExternalPotential]:
    group, sites, scales = exposure.group, exposure.particles.sites, exposure.control.scales
    if sites.polarizability.any():
        raise exposure.error("not implemented: 'estat_field' on polarizable particles")
    if not group.given("efield_ext"):
        raise group.error("efield_ext", "a value is needed, and none is given")
    field = np.array([group.real("efield_ext", axis, default=0.0) for axis in (1, 2, 3)])
    if sites.charge[exposure.selected].any():
        exposure.warn("as in MOLSIM, a charge has the energy +q r·E, so it moves against the field")
    if any(exposure.source.particle.given("dipain").values()) and not sites.dipole.any():
        exposure.warn("dipain has no effect without txelec='dip', so the field meets no dipole")
    yield ElectricField(
        field=field * scales.energy / scales.length,
        charge=-sites.charge,
        dipole=sites.dipole if sites.dipole.any() else None,
        **exposure.atoms,
    )


def _orienting_field(exposure: Exposure) -> Iterator[ExternalPotential]:
    group, particles = exposure.group, exposure.particles
    axis = [group.real("ofaxis", k, default=0.0) for k in (1, 2, 3)]
    if not any(axis):
        raise group.error("ofaxis", "a direction is needed, and none is given")
    arrow = np.zeros((len(particles.sites.kind), 3))
    arrow[particles.sites.given == 0] = axis
    strength = group.real("ofstrength") * exposure.control.scales.energy
    yield ElectricField(field=np.array([0, 0, strength]), dipole=arrow, **exposure.atoms)


_FORMS: dict[str, Form] = {
    **WALLS,
    **BODIES,
    "estat_field": _electric_field,
    "orienting_field": _orienting_field,
}
