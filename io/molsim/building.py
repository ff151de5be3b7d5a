"""The system and the model of an input."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.diagnosis import refuse_hard_overlaps
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.terms import HardShapes, HardSpheres, RigidBodies, Titration
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm
from colmol.engine.terms.external.walls_and_fields import ExternalPotential
from colmol.io.files.locations import AnyPath
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.methods.dynamics import dynamics_parts
from colmol.io.molsim.methods.free_energies import read_coupling
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.architecture import built_cross_links, read_assemblies
from colmol.io.molsim.system.boundaries import read_cell
from colmol.io.molsim.system.orientations import Turning, read_hard_shapes, room_for_particles
from colmol.io.molsim.system.particles import Particles, titration
from colmol.io.molsim.system.placement import Placement
from colmol.io.molsim.system.start import read_start, whole_chains
from colmol.io.molsim.terms.bonded import bonded_terms
from colmol.io.molsim.terms.pair_model import read_pair_model
from colmol.io.molsim.terms.surroundings import forbidden_places, read_surroundings


def build(
    source: InputFile, control: Control, configuration: AnyPath | None
) -> tuple[Particles, System, Model]:
    start = read_start(source, control, configuration)
    particles, cell, sites = start.particles, start.cell, start.particles.sites
    terms, contact = read_pair_model(source, control, particles, cell)
    outer = read_surroundings(source, control, particles, cell, terms)
    links = built_cross_links(source, control, particles, cell, start.cross_links)
    rigid = rigid_bodies(particles)
    shapes = read_hard_shapes(source, control.scales.length, len(sites.kind))
    spheres = HardSpheres(kind=sites.kind, contact=contact)
    parts: list[Part] = [
        *terms,
        *outer,
        *map(particles.on_atoms, bonded_terms(source, control.scales, particles, links)),
        *map(particles.on_atoms, read_assemblies(source, particles, links)),
    ]
    if not control.monte_carlo:
        parts += dynamics_parts(source, control, particles)
    elif contact.any():
        parts.append(spheres)
    weak = [titration(source, particles)] if control.weak_charges else []
    parts += [*weak, *map(particles.on_atoms, particles.chains()), *rigid, *filter(None, [shapes])]
    turning = (
        any(isinstance(part, RigidBodies | HardShapes | BodyTerm) for part in parts)
        or any(term.needs_orientations for term in outer)
        or bool(sites.dipole.any())
    )
    centre, orientation = start.centre, start.orientation if turning else None
    if centre is None:
        hard = Model(parts=(spheres, *filter(None, [shapes])))
        centre, orientation = _placed(source, control, particles, cell, hard, outer, turning)
    position = centre[sites.particle]
    if turning:
        known = quaternions.unturned(len(centre)) if orientation is None else orientation
        orientation = known[sites.particle]
        position = position + quaternions.to_laboratory(orientation, sites.offset)
    system = System(
        topology=particles.topology(links),
        position=position,
        velocity=start.velocity,
        cell=cell,
        charged=_charge_states(weak[0], start.charged, len(position)) if weak else None,
        orientation=orientation,
    )
    _refuse_overlaps(source, control, system, spheres, rigid, outer)
    return particles, system, Model(parts=tuple(parts))


def rigid_bodies(particles: Particles) -> list[RigidBodies]:
    sites = particles.sites
    if not sites.several:
        return []
    alone = np.bincount(sites.particle)[sites.particle] == 1
    return [RigidBodies(body=np.where(alone, -1, sites.particle), offset=sites.offset)]


def _placed(
    source: InputFile,
    control: Control,
    particles: Particles,
    cell: Cell,
    hard: Model,
    outer: list[ExternalPotential],
    turning: bool,
) -> tuple[Floats, Floats | None]:
    placement = Placement(source, control, particles, read_cell(source, control.scales), cell)
    forbids, sites = forbidden_places(outer, particles), particles.sites
    room = room_for_particles(particles, hard, cell)
    centre = whole_chains(placement.positions(room, forbids), cell, particles)
    if not turning:
        return centre, None
    turner = Turning(source, particles, control.seed)
    atoms = np.arange(len(sites.kind), dtype=np.int32)
    first = np.append(particles.leader, len(atoms)).astype(np.int32)
    bodies = Bodies(sites.particle, sites.offset, atoms, first, centre, turner.orientations(centre))
    if sites.several or hard.parts_of(HardShapes):
        turner.make_room(bodies, hard, cell, forbids)
    return bodies.centre, bodies.orientation


def _charge_states(weak: Titration, earlier: Flags | None, n_atoms: int) -> Flags:
    charged = np.ones(n_atoms, bool)
    if earlier is not None:
        charged[weak.sites] = earlier[weak.sites]
        paired = weak.partner >= 0
        charged[weak.partner[paired]] = earlier[weak.sites[paired]]
    return charged


def _refuse_overlaps(
    source: InputFile,
    control: Control,
    system: System,
    spheres: HardSpheres,
    rigid: list[RigidBodies],
    outer: list[ExternalPotential],
) -> None:
    coupling = read_coupling(source)
    scale = control.monte_carlo * (coupling.strength if coupling else 1.0)
    built = control.start == "setconf"
    group = source.group("nmlSetConfiguration") if built else source.system
    checks: dict[str, list[Part]] = {
        "&nmlParticle radat": [spheres.replace(contact=spheres.contact * scale)],
        "&nmlPotentialExternal": [*outer],
    }
    for place, parts in checks.items():
        with group.blaming("txsetconf" if built else "txstart", advice=f" (see {place})"):
            refuse_hard_overlaps(system, Model(parts=(*parts, *rigid)))
