"""Turn the bonds and angles of any model into constraints, at their ideal values."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from colmol.engine import terms
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology

LEVELS = ("water", "h-bonds", "all-bonds", "h-angles", "all-angles")
_LARGEST_RING = 8
_FLAT, _STRAIGHT = math.radians(350), math.radians(170)

Pair = frozenset[int]
Angle = tuple[int, int, int]


def with_constraints(topology: Topology, model: Model, levels: str | Sequence[str]) -> Model:
    """The levels with angles include all bonds. What the model holds already stays as it is."""
    levels = [levels] if isinstance(levels, str) else levels
    for level in levels:
        require_choice("the kind of constraints", level, LEVELS)
    hydrogen = (topology.element == 1).tolist()
    if not any(hydrogen) and (needing := [x for x in levels if not x.startswith("all")]):
        raise InputError(f"the constraints '{needing[0]}' need hydrogens, and the system has none")
    lengths, angles = _ideal_values(topology, model)
    if not lengths:
        raise InputError("there is nothing to constrain: the model has no bond terms")
    neighbours = defaultdict(list)
    for first, second in lengths:
        neighbours[first].append(second)
        neighbours[second].append(first)
    held = {
        Pair(x) for part in model.parts_of(terms.DistanceConstraints) for x in part.atoms.tolist()
    }
    rigid = {x for part in model.parts_of(terms.RigidWater) for x in part.atoms.ravel().tolist()}

    with_angles = any(level.endswith("angles") for level in levels)
    waters = [
        (b, a, c)
        for a, b, c in (angles if with_angles or "water" in levels else ())
        if topology.element[b] == 8 and hydrogen[a] and hydrogen[c] and len(neighbours[b]) == 2
        if b not in rigid and lengths[Pair((a, b))] == lengths[Pair((b, c))]
    ]
    if waters:
        model += terms.RigidWater(
            atoms=np.array(waters),
            bond_length=np.array([lengths[Pair(x[:2])] for x in waters]),
            angle=np.array([angles[a, b, c] for b, a, c in waters]),
        )
        rigid |= {atom for water in waters for atom in water}
    every_bond = with_angles or "all-bonds" in levels
    wanted = {
        pair: length
        for pair, length in lengths.items()
        if every_bond or ("h-bonds" in levels and any(hydrogen[atom] for atom in pair))
    }
    eligible = hydrogen if "all-angles" not in levels else [True] * len(hydrogen)
    for a, b, c in _independent(angles, neighbours, eligible) if with_angles else ():
        x, y = lengths[Pair((a, b))], lengths[Pair((b, c))]
        wanted[Pair((a, c))] = math.sqrt(x * x + y * y - 2 * x * y * math.cos(angles[a, b, c]))
    new = {pair: x for pair, x in wanted.items() if pair not in held and not pair <= rigid}
    if not new:
        return model
    atoms = np.array([sorted(pair) for pair in new])
    return model + terms.DistanceConstraints(atoms=atoms, length=np.array([*new.values()]))


def _ideal_values(topology: Topology, model: Model) -> tuple[dict[Pair, float], dict[Angle, float]]:
    sites = {x for part in model.parts_of(terms.VirtualSites) for x in part.site.tolist()}
    bonds = {Pair(bond) for bond in topology.bonds.tolist() if sites.isdisjoint(bond)}
    lengths, angles = dict[Pair, float](), dict[Angle, float]()
    for part in model.parts:
        if isinstance(part, terms.Bonds | terms.MorseBonds | terms.PowerBonds):
            rows = zip(map(Pair, part.atoms.tolist()), part.length.tolist(), strict=True)
            lengths |= {pair: length for pair, length in rows if pair in bonds and length > 0}
    for part in model.parts:
        if isinstance(part, terms.Angles | terms.PowerAngles | terms.InPlaneAngles):
            for (a, b, c), angle in zip(
                part.atoms[:, :3].tolist(), part.angle.tolist(), strict=True
            ):
                if Pair((a, b)) in lengths and Pair((b, c)) in lengths:
                    angles[min(a, c), b, max(a, c)] = angle
    return lengths, angles


def _independent(
    angles: dict[Angle, float], neighbours: dict[int, list[int]], eligible: list[bool]
) -> Iterator[Angle]:
    """Yield no more angles than can be held: d bonds have 2d − 3, or one fewer if they are flat.

    Angles within small rings stay free, since closing the ring fixes some of them.
    """
    by_centre = defaultdict(list)
    for angle in angles:
        by_centre[angle[1]].append(angle)
    for centre, own in by_centre.items():
        degree, free = len(neighbours[centre]), [x for x in own if not _in_ring(x, neighbours)]
        flat = degree == 3 and sum(angles[x] for x in own) > _FLAT
        most = 2 * degree - 3 - max(flat, len(own) - len(free))
        if degree <= 4 and max(angles[x] for x in own) < _STRAIGHT:
            yield from [x for x in free if eligible[x[0]] or eligible[x[2]]][: max(most, 0)]


def _in_ring(angle: Angle, neighbours: dict[int, list[int]]) -> bool:
    first, centre, last = angle
    seen, front = {first, centre}, {first}
    for _ in range(_LARGEST_RING - 2 if len(neighbours[last]) > 1 else 0):
        front = {other for atom in front for other in neighbours[atom]} - seen
        seen |= front
    return last in seen
