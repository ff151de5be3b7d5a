"""Hard cores exert no force, so under dynamics only a potential can keep them apart."""

import itertools
import math

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.boundaries import read_cell
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import by_atom_type

_WITH_CORES = ("mcy", "nemo")
_WITHOUT_CORES = ("sw", "ramp", "asakura-oosawa")


def check_idle_cores(
    source: InputFile,
    control: Control,
    particles: Particles,
    duration: float,
    diffusion: Floats | None,
) -> None:
    """Warn of two types with cores and no repulsion. Refuse them if they are bound to meet.

    `duration` is that of the run in ps, and `diffusion` is by type, or None under Newton's laws.
    """
    counts, types = particles.counts.tolist(), particles.atom_types
    radius = [types.radius[shape.kind].max() for shape in particles.shapes]
    charge = [types.charge[shape.kind].sum() for shape in particles.shapes]
    mass = [shape.mass.sum() or 1.0 for shape in particles.shapes]
    encounters: dict[tuple[int, int], float] = {}
    for number, (a, b) in enumerate(_pairs(len(counts)), 1):
        pairs = counts[a] * counts[b] if a != b else counts[a] * (counts[a] - 1) // 2
        contact = radius[a] + radius[b]
        if not (pairs and contact) or _repels(source, particles, number, a, b):
            continue
        if diffusion is None:
            heat = units.BOLTZMANN * control.temperature * units.KINETIC_PER_KCAL
            rate = contact**2 * math.sqrt(8 * math.pi * heat * (1 / mass[a] + 1 / mass[b]))
        else:
            rate = 4 * math.pi * contact * (diffusion[a] + diffusion[b])
        # Like charges may never meet, however many they are.
        encounters[a, b] = pairs * rate * duration * (charge[a] * charge[b] <= 0)
    if not encounters:
        return
    first, second = (particles.labels[k] for k in max(encounters, key=encounters.__getitem__))
    cause = (
        f"hard cores exert no force under txmethod='{control.method}', and no repulsive potential "
        f"keeps '{first}' and '{second}' apart"
    )
    restarts = control.start in ("zero", "continue")
    if not restarts and sum(encounters.values()) > read_cell(source, control.scales).volume:
        advice = "give them one, take txmethod='mc', or set radat to 0 to let them overlap"
        raise source.particle.error("radat", f"{cause}; {advice}")
    source.particle.warn("radat", f"{cause}, so they can pass through each other")


def _pairs(count: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(count), 2))


def _repels(source: InputFile, particles: Particles, number: int, first: int, second: int) -> bool:
    group, types = source.potential, particles.atom_types
    form, owner = group.text("txpot", number, default="").lower(), types.particle_type
    if form.startswith(_WITH_CORES) or form in _WITHOUT_CORES:
        return form not in _WITHOUT_CORES
    if form == "(1,6,12)":
        sigma, epsilon = (by_atom_type(source, name) for name in ("sigat", "epsat"))
        own = [(owner[: types.n_given] == k) & (epsilon > 0) for k in (first, second)]
        return bool(np.add.outer(sigma[own[0]], sigma[own[1]]).any())
    return any(
        group.integer("ipot", term, pair, default=0) > 1
        and group.real("ucoff", term, pair, default=0.0) > 0
        for pair, (a, b) in enumerate(_pairs(types.n_given), 1)
        if (owner[a], owner[b]) == (first, second)
        for term in range(1, group.integer("npot", pair, default=0) + 1)
    )
