"""The van der Waals term."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.model import Part
from colmol.engine.terms import ScaledPairs, VanDerWaals, mix
from colmol.engine.terms.nonbonded.van_der_waals import DEPTH_RULES, POTENTIALS, RADIUS_RULES
from colmol.io.tinker.assignment import Assignment, match
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.records import Indices
from colmol.io.tinker.terms.nonbonded import near_pairs, reach_of

_T = 2 ** (1 / 3)
# The amplitude and the exponent of each Gaussian, in units of a pair's depth and distance.
_GAUSSIANS = {
    "lj-2": [(14487.1, 9.05148 * _T), (-5.55338, 1.22536 * _T)],
    "lj-4": [
        (846706.7, 15.464405 * _T),
        (2713.651, 7.346875 * _T),
        (-9.699172, 1.8503725 * _T),
        (-0.7154420, 0.639621 * _T),
    ],
    "mm2-2": [(3423.562, 9.692821), (-6.503760, 1.585344)],
    "mm3-2": [(2438.886, 9.342616), (-6.197368, 1.564486)],
    "in-place": [(500.0, 6.143), (-18.831, 2.209)],
}


def van_der_waals_index(job: Assignment) -> Integers:
    """Return, by atom, the number that `vdw` records are looked up by."""
    by_type = job.keywords.choice("vdwindex", ("class", "type")) == "type"
    return job.topology.type if by_type else job.atom_class


def van_der_waals_terms(job: Assignment) -> Iterator[Part]:
    if not (job.records("vdw") or job.records("vdwpair")):
        return
    keywords = job.keywords
    kinds, kind = _kinds(job)
    if not kinds.any():
        return
    distance, depth = _tables(job, kinds[:, 0], kinds[:, 1], kinds)
    near_distance, near_depth = _tables(job, kinds[:, 2], kinds[:, 3], kinds)
    differs = (near_distance != distance) | (near_depth != depth)
    pairs, scale, separation = near_pairs(job, "vdw", always=3 if differs.any() else None)
    one_four = (separation == 3) & differs[tuple(kind[pairs].T)]
    listed = one_four | (scale != 1)
    potential, reach = keywords.choice("vdwtype", POTENTIALS), reach_of(job, "vdw")
    parent, reduction = _reduced_sites(job)
    is_reduced = bool((reduction != 1).any())
    yield VanDerWaals(
        kind=kind,
        distance=distance,
        depth=depth,
        one_four_distance=near_distance if one_four.any() else None,
        one_four_depth=near_depth if one_four.any() else None,
        potential=potential,
        coefficients=np.ravel(_coefficients(keywords, potential)),
        scaled=ScaledPairs(atoms=pairs[listed], scale=scale[listed], one_four=one_four[listed]),
        parent=parent if is_reduced else None,
        reduction=reduction if is_reduced else None,
        tail_correction="vdw-correction" in keywords and job.system.cell.periodic,
        cutoff=reach.cutoff,
        switch=reach.switch,
        weights=job.selection.pair_weights_following(parent[:, None]),
        tinker_virial=True,
    )


def _reduced_sites(job: Assignment) -> tuple[Integers, Floats]:
    """Return each atom's parent and reduction, which are itself and 1 if it is not reduced."""
    parent = np.arange(job.system.n_atoms, dtype=np.int32)
    reduction, terminal = np.ones(len(parent)), job.graph.centres(1)
    rows = match(terminal, van_der_waals_index(job)[terminal[:, :1]], job.records("vdw").values, 3)
    atoms, values, _ = rows.where(~np.isin(rows.values[:, 2], (0, 1)))
    parent[atoms[:, 0]], reduction[atoms[:, 0]] = atoms[:, 1], values[:, 2]
    return parent, reduction


def _kinds(job: Assignment) -> tuple[Floats, Integers]:
    """Return the distinct sites and each atom's.

    A site is its size and depth, the same for 1-4 pairs, and its index if a pair record names it.
    """
    paired = {index for record in job.records("vdwpair").by_class for index in record.indices}

    def choose(key: Indices) -> tuple[float, ...] | None:
        own = job.records("vdw").values(key)
        if own is None and key[0] not in paired:
            return None
        size, depth, _ = own or (0.0, 0.0, 0.0)
        near_size, near_depth = job.records("vdw14").values(key) or (0.0, 0.0)
        if min(size, near_size) < 0:
            record = job.records("vdw" if size < 0 else "vdw14").matching(key)[0]
            raise record.line.error("the size must not be negative")
        if size == 0 and key[0] not in paired:
            return (0.0,) * 5
        return (size, depth, near_size or size, near_depth or depth, key[0] * (key[0] in paired))

    indices, first, which = np.unique(van_der_waals_index(job), True, True)
    rows = match(first.astype(np.int32)[:, None], indices[:, None], choose, 5)
    every_atom = np.arange(len(which), dtype=np.int32)[:, None]
    job.note_missing("vdw", every_atom[~rows.found[which] & (job.topology.element > 0)])
    kinds, kind = np.unique(rows.values, axis=0, return_inverse=True)
    return kinds, kind.ravel()[which].astype(np.int32)


def _tables(job: Assignment, size: Floats, well: Floats, kinds: Floats) -> tuple[Floats, Floats]:
    keywords = job.keywords
    is_sigma = keywords.choice("radiustype", ("r-min", "sigma"), default="r-min") == "sigma"
    is_diameter = (
        keywords.choice("radiussize", ("radius", "diameter"), default="radius") != "radius"
    )
    to_minimum, to_radius = 2 ** (1 / 6) if is_sigma else 1, 0.5 if is_diameter else 1
    distance, depth = mix(
        size * to_minimum * to_radius,
        well,
        keywords.choice("radiusrule", RADIUS_RULES, default="arithmetic"),
        keywords.choice("epsilonrule", DEPTH_RULES, default="geometric"),
    )
    kind_of = {int(index): kind for kind, index in enumerate(kinds[:, 4]) if index}
    for record in job.records("vdwpair").by_class:
        if all(index in kind_of for index in record.indices):
            a, b = (kind_of[index] for index in record.indices)
            distance[a, b] = distance[b, a] = record.values[0] * to_minimum
            depth[a, b] = depth[b, a] = abs(record.values[1])
    is_site = kinds.any(axis=1)
    interacts = np.outer(is_site, is_site) & (distance != 0) & (depth != 0)
    return distance * interacts, depth * interacts


def _coefficients(keywords: Keywords, potential: str) -> list[float] | list[tuple[float, float]]:
    if potential == "lennard-jones":
        return []
    if potential == "buffered-14-7":
        return [keywords.real("delta-halgren", 0.07), keywords.real("gamma-halgren", 0.12)]
    needed = ["gausstype"] if potential == "gaussian" else [f"{x}-expterm" for x in "abc"]
    if not any(keyword in keywords for keyword in needed):
        raise keywords.lines("vdwtype")[-1].error(f"{potential} needs {', '.join(needed)}")
    if potential == "gaussian":
        return _GAUSSIANS[keywords.choice("gausstype", list(_GAUSSIANS))]
    return [keywords.real(keyword, 0.0) for keyword in needed]
