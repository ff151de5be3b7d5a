"""The kernels of the terms of the surroundings."""

from typing import Any

import numpy as np

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.forces.electrostatics.image_charges import image_tables
from colmol.engine.forces.radial import Radial
from colmol.engine.kernels.forces import external
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.monte_carlo.state import DeltaEnergy
from colmol.engine.system.system import System
from colmol.engine.terms.external.dielectrics import ImageTerm
from colmol.engine.terms.external.slab import SlabCorrection
from colmol.engine.terms.external.walls_and_fields import (
    COORDINATES,
    SLACK,
    CoordinateEnergy,
    ElectricField,
    ExternalPotential,
    HardRegion,
    LennardJonesWalls,
    SiteTerm,
)


def external_forces(
    term: ExternalPotential, names: tuple[str, ...], system: System, platform: Platform
) -> list[Force]:
    if term.is_hard:
        return []
    indices, charge = [names.index(name) for name in term.names], _charges(term, system)
    if isinstance(term, SiteTerm):
        return [external.ExternalForce(indices[0], _site_energy(term, system), charge)]
    kernel, name, tables = _collective(term, system, platform)
    return [getattr(kernel, f"{name}Force")(indices, tables, charge)]


def external_deltas(
    term: ExternalPotential, slots: list[int], system: System, platform: Platform
) -> list[DeltaEnergy]:
    """There is a slot for each of the term's names."""
    charges = _charges(term, system), _may_titrate(system)
    if isinstance(term, SiteTerm):
        return [external.ExternalDelta(slots[0], _site_energy(term, system), *charges)]
    kernel, name, tables = _collective(term, system, platform)
    return [getattr(kernel, f"{name}Delta")(slots, tables, *charges)]


def _charges(term: ExternalPotential, system: System) -> Floats:
    charge = term.atomic_charges()
    return np.zeros(system.n_atoms) if charge is None else charge


def _may_titrate(system: System) -> Flags:
    """Flag the atoms that lose a term's charge whenever the sampler has none for them."""
    flags: Flags = (system.topology.charge != 0) | (system.charged is not None)
    return flags


def _collective(
    term: ExternalPotential, system: System, platform: Platform
) -> tuple[Any, str, Any]:
    """Return a kernel, the stem of its classes' names, and what they take."""
    if isinstance(term, ImageTerm):
        return (
            platform.kernel("ewald.image_charges", double=True),
            "Image",
            image_tables(term, system.cell),
        )
    if not isinstance(term, SlabCorrection):
        raise term.error("there is no kernel for this term")
    if system.cell.shape != "orthorhombic":
        raise term.error("it needs a rectangular cell that is periodic in all directions")
    return platform.kernel("ewald.slab_correction", double=True), "Slab", term


def _site_energy(term: SiteTerm, system: System) -> external.SiteEnergy:
    selected = np.ones(system.n_atoms, bool) if term.selected is None else term.selected
    energy: external.SiteEnergy
    match term:
        case CoordinateEnergy():
            one = np.zeros((1, 1), np.int32)
            tables = Radial(one[0], one, [term.table]).laid_out()
            energy = external.Profile(term, COORDINATES[term.coordinate], tables)
        case HardRegion():
            energy = external.Region(term, COORDINATES[term.coordinate], SLACK)
        case LennardJonesWalls():
            energy, selected = external.Walls(term, _wall_rows(term)), term.felt
        case ElectricField():
            energy = external.Field(term)
        case _:
            raise term.error("there is no kernel for this term")
    energy.select(selected, term.offset, system.cell.body_centred)
    return energy


def _wall_rows(term: LennardJonesWalls) -> Floats:
    """Return, by atom, the two coefficients, and the place and depth of the minimum."""
    repulsion, attraction = term.repulsion, term.attraction
    place, depth, well = np.zeros(len(repulsion)), np.zeros(len(repulsion)), attraction > 0
    place[well] = (3 * repulsion[well] / attraction[well]) ** (1 / 6)
    depth[well] = 2 / 3 * attraction[well] / place[well] ** 3
    return np.column_stack([repulsion, attraction, place, depth])
