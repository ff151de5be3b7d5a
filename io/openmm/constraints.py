"""Constraints, virtual sites and the particles that OpenMM holds still."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.model import Part
from colmol.io.openmm.reading import NM, indices, kind_of, plain, table

Lengths = dict[int, dict[int, float]]


def limits_of_motion(system: Any, mass: Floats) -> Iterator[Part]:
    held: Lengths = defaultdict(dict)
    for first, second, length in table(system, "Constraint").tolist():
        held[int(first)][int(second)] = held[int(second)][int(first)] = NM * length
    yield from _constraints(held, mass)
    sites = [atom for atom in range(len(mass)) if system.isVirtualSite(atom)]
    if sites:
        parents, weight = zip(*(_site(system, atom, held) for atom in sites), strict=True)
        yield terms.VirtualSites(
            site=indices(sites), parents=indices(parents), weight=np.array(weight)
        )
    if len(still := np.setdiff1d(np.flatnonzero(mass == 0), sites)):
        yield terms.FixedAtoms(atoms=still)


def _constraints(held: Lengths, mass: Floats) -> Iterator[Part]:
    waters = []
    for centre, arms in held.items():
        if len(arms) == 2:
            (a, first), (b, second) = arms.items()
            alone = held[a].keys() == {centre, b} and held[b].keys() == {centre, a}
            if alone and first == second and mass[centre] > mass[a] == mass[b]:
                waters.append((centre, a, b, first, 2 * math.asin(held[a][b] / first / 2)))
    if waters:
        x = np.array(waters)
        yield terms.RigidWater(atoms=x[:, :3], bond_length=x[:, 3], angle=x[:, 4])
    taken = {atom for water in waters for atom in water[:3]}
    rest = {(a, b): r for a in held if a not in taken for b, r in held[a].items() if a < b}
    if rest:
        yield terms.DistanceConstraints(
            atoms=indices(list(rest)), length=np.array(list(rest.values()))
        )


def _site(system: Any, atom: int, held: Lengths) -> tuple[list[int], list[float]]:
    site = system.getVirtualSite(atom)
    parents = [site.getParticle(n) for n in range(site.getNumParticles())]
    weights = None
    if kind_of(site) in ("TwoParticleAverageSite", "ThreeParticleAverageSite"):
        weights = [site.getWeight(n) for n in range(len(parents))]
    elif kind_of(site) == "LocalCoordinatesSite" and len(parents) <= 3:
        weights = _along_rigid_axis(site, parents, held)
    if weights is None:
        cause = "colmol's sites are weighted means of up to three atoms"
        raise InputError(f"OpenMM's {kind_of(site)} at index {atom} cannot be imported: {cause}")
    missing = 3 - len(parents)
    return parents + parents[:1] * missing, weights + [0.0] * missing


def _along_rigid_axis(site: Any, parents: list[int], held: Lengths) -> list[float] | None:
    """A site on the x axis of a rigid frame, as in CHARMM's TIP4P, is a weighted mean."""
    along, *across = plain(site.getLocalPosition())
    axis = site.getXWeights()
    sides = list(itertools.combinations(enumerate(parents), 2))
    if any(across) or not all(b in held.get(a, ()) for (_, a), (_, b) in sides):
        return None
    length = math.sqrt(-sum(axis[m] * axis[n] * held[a][b] ** 2 for (m, a), (n, b) in sides))
    return [w + NM * along / length * x for w, x in zip(site.getOriginWeights(), axis, strict=True)]
