"""The mixed mode: two particles, and what is to be found out about them."""

import dataclasses
import math
from typing import Any

import numpy as np

from colmol.engine.base.quaternions import to_laboratory
from colmol.engine.simulation_setup import DimerTask
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.terms import BodyElectrostatics, HardSpheres
from colmol.io.molsim.building import rigid_bodies
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.grammar import Namelists
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.namelist.scales import Scales
from colmol.io.molsim.system.boundaries import read_cell
from colmol.io.molsim.system.orientations import read_hard_shapes
from colmol.io.molsim.system.particles import read_particles
from colmol.io.molsim.system.start import orientations_from
from colmol.io.molsim.terms.pair_model import read_pair_model

_MOST_MODES = 10
_MOST_POINTS = 1000
_DRAWS = 10**12


def read_dimer(source: InputFile, control: Control) -> tuple[System, Model, int]:
    """Return the two particles in the order of their types, and the index of the one that moves."""
    group, particles = source.group("nmlMixed"), read_particles(source, control)
    if control.electrostatics in ("weakcharge", "dieldis", "dipsphimage"):
        cause = f"not implemented: '{control.electrostatics}' in the mixed mode"
        raise source.particle.error("txelec", cause)
    labels = [label.lower() for label in particles.labels]
    kinds = [labels.index(group.choice(f"txpt{k}", among=labels)) for k in (1, 2)]
    order = np.argsort(kinds, kind="stable")
    counts = np.bincount(kinds, minlength=len(labels)).astype(np.int32)
    particles = dataclasses.replace(particles, counts=counts, chain_types=[])
    given = np.array([[group.real(f"coord{k + 1}", n) for n in range(1, 13)] for k in order])
    given, sites = given.reshape(2, 4, 3), particles.sites
    turn = orientations_from(source, particles, given[:, 1:], group, "coord1")[sites.particle]
    position = given[sites.particle, 0] * control.scales.length + to_laboratory(turn, sites.offset)
    topology = particles.topology(np.zeros((0, 2), np.int32))
    cell = read_cell(source, control.scales)
    terms, contact = read_pair_model(source, control, particles, cell, as_bodies=True)
    for name in (x for x in ("lewald", "lrf", "luext") if source.potential.flag(x)):
        source.potential.warn(name, "it has no effect on two particles that are alone")
    parts: list[Part] = [
        x.replace(ewald=None, reaction_field=None) if isinstance(x, BodyElectrostatics) else x
        for x in terms
    ]
    parts += [HardSpheres(kind=sites.kind, contact=contact), *rigid_bodies(particles)]
    parts += filter(None, [read_hard_shapes(source, control.scales.length, len(position))])
    moved = order.tolist().index(group.integer("ip", lowest=1, highest=2) - 1)
    system = System(topology=topology, position=position, orientation=turn)
    return system, Model(parts=tuple(parts)), moved


def read_tasks(source: InputFile, control: Control, system: System, moved: int) -> list[DimerTask]:
    group, namelists = source.group("nmlMixed"), Namelists(source.lines, source.path)
    places = range(1, _MOST_MODES + 1)
    modes = [group.integer("mode", k, default=0, lowest=0, highest=6) for k in places]
    if not (modes := modes[: [*modes, 0].index(0)]):
        raise group.error("mode", "it must name at least one calculation, from 1 to 6")
    tasks = []
    for k, mode in enumerate(modes):
        name = f"nmlMixed{mode}"
        if (own := namelists.from_occurrence(name, modes[:k].count(mode))) is None:
            raise group.error("mode", f"it needs a group &{name} of its own", k + 1)
        origin = system.topology.molecule_centres(system.position)[1 - moved]
        tasks.append(_task(mode, Group(name, own), control, origin.tolist()))
    return tasks


def _task(mode: int, group: Group, control: Control, origin: list[float]) -> DimerTask:
    scales, options = control.scales, dict[str, Any]()
    if mode == 1:
        angle = group.real("dr", default=0.0) * scales.degrees
        axis = group.integer("iaxis", lowest=1, highest=3) if angle else 1
        options["steps"] = group.integer("mstep", lowest=0, highest=10**6)
        options["shift"] = [group.real(f"d{2 * x}", default=0.0) * scales.length for x in "xyz"]
        options["turn"] = angle * np.eye(3)[axis - 1]
        options["highest"] = group.real("umax", default=1e60) * scales.energy
        return "curve", options
    if mode == 2:
        axis = group.integer("iaxis", lowest=1, highest=3) - 1
        options["xyz"[axis]] = group.real("rdist") * scales.length - origin[axis]
        for k in (1, 2):
            low, high = _range(group, f"rlow{k}", f"rupp{k}", scales.length)
            points = group.integer(f"nrdiv{k}", lowest=1, highest=_MOST_POINTS)
            options["xyz"[(axis + k) % 3]] = np.linspace(low, high, points) - origin[(axis + k) % 3]
        return "map", options
    if mode == 3:
        return "minimum", options
    options, count = _shell(group, scales), group.integer("no", lowest=1, highest=_DRAWS)
    if mode != 6:
        options["power"] = group.integer("iwr", default=0, lowest=0, highest=10)
    if mode != 5:
        options["energy"] = _range(group, "ulow", "uupp", scales.energy)
    if mode == 4:
        return "sample", options | {"count": count, "attempts": group.integer("ntry", lowest=1)}
    options |= {"temperature": control.temperature, "samples": count}
    if mode == 5:
        return "second_virial", options
    return "average", options | {"bins": group.integer("nbin", default=100, lowest=1)}


def _shell(group: Group, scales: Scales) -> dict[str, Any]:
    group.real("rlow", lowest=0)
    straight = math.pi / scales.angle
    polar = _range(group, "thlow", "thupp", scales.degrees, (0.0, straight))
    return {
        "r": _range(group, "rlow", "rupp", scales.length),
        "polar": tuple(min(angle, 180.0) for angle in polar),
        "azimuth": _range(group, "filow", "fiupp", scales.degrees, (0.0, 2 * straight)),
    }


def _range(
    group: Group,
    low: str,
    high: str,
    unit: float,
    defaults: tuple[float | None, ...] = (None, None),
) -> tuple[float, float]:
    first = group.real(low, default=defaults[0])
    return first * unit, group.real(high, default=defaults[1], lowest=first) * unit
