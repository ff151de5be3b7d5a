"""Permanent multipoles and polarization."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputWarning
from colmol.engine.system.model import Part
from colmol.engine.system.topology import fragments
from colmol.engine.terms import Multipoles, PairWeights, Polarization, ScaledPairs
from colmol.engine.terms.nonbonded.multipoles import MAX_OPT_ORDER
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.connectivity import Graph, Lists, distinct_rows
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.terms.electrostatics import coulomb_constant, external_field
from colmol.io.tinker.terms.ewald import ewald_settings
from colmol.io.tinker.terms.local_moments import local_moments
from colmol.io.tinker.terms.nonbonded import near_pairs, reach_of, read_scale, scale_of
from colmol.io.tinker.terms.polarizabilities import (
    bonds_within_groups,
    is_polarizable,
    polarizabilities,
)

_OPT_COEFFICIENTS = {
    "opt1": (0.530, 0.604),
    "opt2": (0.042, 0.635, 0.414),
    "opt3": (-0.132, 0.218, 0.637, 0.293),
    "opt4": (-0.071, -0.096, 0.358, 0.587, 0.216),
    "opt5": (-0.005, -0.129, -0.026, 0.465, 0.528, 0.161),
    "opt6": (0.014, -0.041, -0.172, 0.073, 0.535, 0.467, 0.122),
}
_SYNONYMS = {"opt": "opt4", "tcg": "tcg2", "tcg0": "direct"}
_METHODS = ("mutual", "direct", "tcg1", "tcg2", *_OPT_COEFFICIENTS, *_SYNONYMS)
# By the number of bonds between two atoms of one group.
_INTRA_SCALES = {1: 0.0, 2: 0.0, 3: 0.5, 4: 1.0}
_LOWEST_SPLINE_ORDER = 4


def multipole_terms(job: Assignment) -> Iterator[Part]:
    if (moments := job.shared(local_moments)) is None:
        return
    pairs, scale, _ = near_pairs(job, "mpole")
    shared = _shared_settings(job, "ewald-alpha", "pme-order")
    weights = job.selection.pair_weights_following(moments.axes)
    if weights is not None and shared["ewald"] is not None:
        # Tinker's Ewald sum of multipoles knows no groups, and only the field asks what is active.
        one_group = PairWeights(group=0 * weights.group, within=np.ones(1), active=weights.active)
        weights = one_group if shared["field"].any() and not weights.active.all() else None
    yield Multipoles(scaled=ScaledPairs(atoms=pairs, scale=scale), weights=weights, **shared)


def polarization_terms(job: Assignment) -> Iterator[Part]:
    if not is_polarizable(job):
        return
    _warn_of_forgotten_polarizabilities(job)
    keywords, method = job.keywords, polarization_method(job.keywords)
    group = fragments(job.system.n_atoms, bonds_within_groups(job))
    polar = _polar_pairs(job, group)
    thole, kind = _thole_table(job)
    yield Polarization(
        polarizability=job.shared(polarizabilities).polarizability,
        thole=thole,
        kind=kind,
        direct=polar if "d-equals-p" in keywords else _group_pairs(job, group, "direct", 0.0),
        polar=polar,
        mutual=_group_pairs(job, group, "mutual", 1.0),
        method="opt" if method in _OPT_COEFFICIENTS else method,
        coefficients=np.array(_opt_coefficients(keywords, method)),
        tolerance=keywords.positive("polar-eps", 1e-6),
        max_iterations=_max_iterations(keywords),
        **_tcg_settings(keywords, method),
        **_shared_settings(job, "pewald-alpha", "ppme-order"),
    )


def polarization_method(keywords: Keywords) -> str:
    line = keywords.last("polarization")
    method = line.choice(_METHODS) if line and line.option else "mutual"
    return _SYNONYMS.get(method, method)


def _shared_settings(job: Assignment, alpha_keyword: str, order_keyword: str) -> dict[str, Any]:
    field, frequency = external_field(job)
    ewald = None
    if "ewald" in job.keywords:
        ewald = ewald_settings(job, alpha_keyword, order_keyword, _LOWEST_SPLINE_ORDER)
    return {
        "moments": job.shared(local_moments),
        "constant": coulomb_constant(job),
        "cutoff": reach_of(job, "mpole").cutoff,
        "ewald": ewald,
        "field": field,
        "frequency": frequency,
        "tinker_virial": True,
    }


def _tcg_settings(keywords: Keywords, method: str) -> dict[str, Any]:
    if not method.startswith("tcg"):
        return {}
    line = keywords.last("tcg-guess", "tcg-noguess")
    guess = line is None or line.keyword == "tcg-guess"
    return {"tcg_guess": guess, "tcg_peek": keywords.real("tcg-peek", 1.0)}


def _opt_coefficients(keywords: Keywords, method: str) -> list[float]:
    line = keywords.last("opt-coeff")
    if line is None or method not in _OPT_COEFFICIENTS:
        return list(_OPT_COEFFICIENTS.get(method, ()))
    given = np.trim_zeros(line.reals(1, MAX_OPT_ORDER + 2), "b")
    if not 0 < len(given) <= MAX_OPT_ORDER + 1:
        raise line.error(f"takes 1 to {MAX_OPT_ORDER + 1} coefficients, not all of them zero")
    return given


def _max_iterations(keywords: Keywords) -> int:
    if (line := keywords.last("polar-iter")) is None:
        return 100
    (count,) = line.integers(1)
    if count < 1:
        raise line.error(f"{count} must be at least 1")
    return count


def _thole_table(job: Assignment) -> tuple[Floats, Integers]:
    """Return the damping of each pair of kinds, and each atom's kind."""
    records, own = job.records("polpair").by_class, job.shared(polarizabilities).thole
    types = job.topology.type
    paired = types * np.isin(types, [record.indices for record in records])
    first, kind = distinct_rows(np.column_stack([np.unique(own, return_inverse=True)[1], paired]))
    smaller, larger = (pick.outer(own[first], own[first]) for pick in (np.minimum, np.maximum))
    table = np.where(smaller == 0, larger, smaller)
    for record in records:
        a, b = (types[first] == index for index in record.indices)
        if (named := np.outer(a, b) | np.outer(b, a)).any():
            if record.values[0] < 0:
                raise record.line.error("the damping must not be negative")
            table[named] = record.values[0]
    return table, kind.astype(np.int32)


def _polar_pairs(job: Assignment, group: Integers) -> ScaledPairs:
    """Scale pairs by the bonds between them, and by whether they share a group."""
    found = []
    for n_bonds, default in _INTRA_SCALES.items():
        within = read_scale(job.keywords, f"polar-1{n_bonds + 1}-intra", default)
        between = scale_of(job.keywords, "polar", n_bonds)
        if (within, between) != (1, 1):
            pairs = job.graph.separated(n_bonds)
            together = group[pairs[:, 0]] == group[pairs[:, 1]]
            found += [(pairs[together], within), (pairs[~together], between)]
    return _listed(found)


def _group_pairs(job: Assignment, group: Integers, stem: str, own_default: float) -> ScaledPairs:
    """Scale pairs by the number of steps between their groups."""
    n_groups = int(group.max()) + 1
    members = Lists(n_groups, group, np.arange(len(group)))
    links = np.sort(group[job.graph.bonds], axis=1)
    links = links[links[:, 0] != links[:, 1]]
    graph = Graph(n_groups, links[distinct_rows(links)[0]])
    found = []
    for steps in range(4):
        scale = read_scale(job.keywords, f"{stem}-1{steps + 1}-scale", 1 if steps else own_default)
        if scale != 1:
            groups = graph.separated(steps) if steps else np.tile(graph.paths(1), 2)
            found.append((members.pairs(groups)[1], scale))
    return _listed(found)


def _listed(found: list[tuple[Integers, float]]) -> ScaledPairs:
    if not (scaled := [(pairs, scale) for pairs, scale in found if scale != 1]):
        return ScaledPairs()
    return ScaledPairs(
        atoms=np.concatenate([pairs for pairs, _ in scaled]),
        scale=np.concatenate([np.full(len(pairs), scale) for pairs, scale in scaled]),
    )


def _warn_of_forgotten_polarizabilities(job: Assignment) -> None:
    moments, topology = job.shared(local_moments), job.topology
    assert moments is not None
    forgotten = ~job.shared(polarizabilities).found & (moments.charge != 0) & (topology.element > 0)
    if forgotten.any():
        types = " ".join(map(str, np.unique(topology.type[forgotten])))
        warnings.warn(
            f"there is no polarize record for the type(s) {types}, so atoms such as "
            f"{topology.describe(int(forgotten.argmax()))} are not polarizable",
            InputWarning,
            stacklevel=2,
        )
