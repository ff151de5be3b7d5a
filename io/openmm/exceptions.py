"""How far apart the atoms of an exception or an exclusion may get.

OpenMM neither switches nor cuts an exception, and excludes whichever image of an atom is near. We
switch and cut, and exclude one image. The two agree as long as bonds keep the atoms close.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import fixed_atoms, virtual_sites
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms.nonbonded.pair_term import PairTerm, pair_keys

_STRETCHING = 10.0  # kcal/mol, which no bond takes up: 17 kT at room temperature

# By atom, its partners and the farthest that each can be, in Å.
Ties = dict[int, list[tuple[int, float]]]


def check_exceptions(system: System, model: Model) -> tuple[str, ...]:
    """Refuse a pair that can leave its reach. Return why the system must not be run, if so.

    Bonds of the topology that no force holds are good for single points, as when forces have been
    removed to compare the others.
    """
    limited = [x for term in model.parts_of(PairTerm) for x in _reaches(term, system)]
    if not any(len(pairs) for pairs, _ in limited):
        return ()
    reach = np.concatenate([np.full(len(pairs), most) for pairs, most in limited])
    order = np.argsort(reach, kind="stable")
    pairs, first = np.unique(
        np.sort(np.vstack([pairs for pairs, _ in limited]))[order], axis=0, return_index=True
    )
    reach = reach[order][first]

    def refusal(row: int, cause: str) -> str:
        a, b = map(system.topology.describe, pairs[row].tolist())
        return (
            f"OpenMM's exception or exclusion of {a} and {b} holds at any distance, and colmol's "
            f"up to {reach[row]:.3g} Å, but {cause}"
        )

    for row in np.flatnonzero((distance := _distances(system, pairs)) >= reach).tolist():
        raise InputError(refusal(row, f"they are {distance[row]:.3g} Å apart"))
    ties = _ties(model)
    moving = np.flatnonzero(~np.isin(pairs, fixed_atoms(model)).all(axis=1))
    loose = moving[_farthest(ties, pairs[moving], reach.max()) >= reach[moving]]
    if not len(loose):
        return ()
    cause = "no bonded forces or constraints keep them so close; add those, or lengthen the cutoff"
    bonds = system.topology.bonds
    sprung = np.vstack([bonds[:0], *(term.atoms for term in model.parts_of(terms.Bonds))])
    unheld = bonds[~np.isin(pair_keys(bonds), pair_keys(sprung))]
    _tie(ties, unheld, _distances(system, unheld))
    for row in loose[_farthest(ties, pairs[loose], reach.max()) >= reach[loose]]:
        raise InputError(refusal(row, cause))
    return (refusal(loose[0], cause),)


def _reaches(term: PairTerm, system: System) -> Iterator[tuple[Integers, float]]:
    """Yield the pairs that matter to a term, with the distance up to which it treats them right."""
    if term.cutoff is None:
        return
    # Beyond this, another image can come within the cutoff. OpenMM's cells are triangular.
    shortest = np.diag(system.cell.vectors).min()
    to_image = max(shortest - term.cutoff, term.cutoff) if system.cell.periodic else None
    if isinstance(term, terms.Coulomb):
        yield term.scaled.atoms[term.charge[term.scaled.atoms].all(axis=1)], term.cutoff
    elif isinstance(term, terms.VanDerWaals):
        pairs = term.scaled.atoms
        yield pairs[term.scaled.scale != 0], term.switch or term.cutoff
        if to_image:
            yield pairs[term.depth[*term.kind[pairs].T] != 0], to_image
    elif isinstance(term, terms.Multipoles) and to_image:
        yield term.scaled.atoms, to_image
    elif isinstance(term, terms.Polarization) and to_image:
        yield np.vstack([term.direct.atoms, term.polar.atoms]), to_image


def _distances(system: System, pairs: Integers) -> Floats:
    first, second = system.position[pairs.T]
    distances: Floats = np.linalg.norm(first - second, axis=1)
    return distances


def _ties(model: Model) -> Ties:
    ties: Ties = defaultdict(list)
    for term in model.parts_of(terms.Bonds):
        bonds = term.select_rows(term.stiffness > 0)
        _tie(ties, bonds.atoms, bonds.length + np.sqrt(_STRETCHING / bonds.stiffness))
    for held in model.parts_of(terms.DistanceConstraints):
        _tie(ties, held.atoms, held.length)
    for water in model.parts_of(terms.RigidWater):
        for hydrogen in (1, 2):
            _tie(ties, water.atoms[:, [0, hydrogen]], water.bond_length)
    sites, weights = virtual_sites(model)
    arms = _farthest(ties, sites[:, [1, 2, 1, 3]].reshape(-1, 2), math.inf).reshape(-1, 2)
    arms[weights[:, 1:] == 0] = 0
    _tie(ties, sites[:, :2], (np.abs(weights[:, 1:]) * arms).sum(axis=1))
    return ties


def _tie(ties: Ties, pairs: Integers, lengths: Floats) -> None:
    for (a, b), length in zip(pairs.tolist(), lengths.tolist(), strict=True):
        ties[a].append((b, length))
        ties[b].append((a, length))


def _farthest(ties: Ties, pairs: Integers, limit: float) -> Floats:
    """Return the length of the shortest chain between each pair, or infinity beyond `limit`."""
    # scipy's search would return a dense row for each atom.
    wanted: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs.tolist():
        wanted[a].add(b)
    found = {}
    for start, ends in wanted.items():
        waiting, seen = [(0.0, start)], set()
        while ends and waiting and waiting[0][0] < limit:
            length, atom = heapq.heappop(waiting)
            if atom in seen:
                continue
            seen.add(atom)
            if atom in ends:
                ends.remove(atom)
                found[start, atom] = length
            for other, step in ties[atom]:
                if other not in seen:
                    heapq.heappush(waiting, (length + step, other))
    return np.array([found.get((a, b), math.inf) for a, b in pairs.tolist()])
