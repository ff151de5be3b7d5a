"""OpenMM gives each 1-4 pair its own parameters; our kernel looks them up by the atoms' kinds."""

from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.terms.nonbonded.pair_term import pair_keys
from colmol.io.openmm.reading import refusal

_SAME_DISTANCE = 1e-10  # Å


def with_one_four_pairs(force: Any, term: terms.VanDerWaals, rows: Floats) -> terms.VanDerWaals:
    """Bring back excluded pairs, each row with two atoms, a distance and a depth."""
    pairs, distance, depth = rows[:, :2].astype(np.int32), rows[:, 2], rows[:, 3]
    keys, excluded = pair_keys(pairs), pair_keys(term.scaled.atoms)
    if len(np.unique(keys)) < len(keys) or not np.isin(keys, excluded).all():
        raise refusal(force, "a 1-4 pair has two Lennard-Jones terms")
    kind = _split_kinds(term.kind, pairs, distance)
    former = term.kind[np.unique(kind, return_index=True)[1]]
    usual = np.stack([term.distance, term.depth])[:, former][:, :, former]
    near = usual.copy()
    low, high = np.sort(kind[pairs], axis=1).T
    near[:, low, high] = distance, depth
    near[:, high, low] = near[:, low, high]
    others = term.scaled.atoms[~np.isin(excluded, keys)]
    scale = np.concatenate([np.round(depth / near[1, low, high], 12), np.zeros(len(others))])
    return term.replace(
        kind=kind,
        distance=usual[0],
        depth=usual[1],
        one_four_distance=near[0],
        one_four_depth=near[1],
        scaled=terms.ScaledPairs(
            atoms=np.vstack([pairs, others]), scale=scale, one_four=scale != 0
        ),
    )


def _split_kinds(kind: Integers, pairs: Integers, distance: Floats) -> Integers:
    """Divide kinds until all the pairs of any two have one distance. Depths can be scaled."""
    values, place = np.unique(distance, return_inverse=True)
    value = np.cumsum(np.diff(values, prepend=values[0]) > _SAME_DISTANCE)[place]
    while True:
        _, first, entry = np.unique(pair_keys(kind[pairs]), return_index=True, return_inverse=True)
        torn = np.isin(entry, entry[value != value[first][entry]])
        if not torn.any():
            return kind
        marks: dict[int, set[tuple[int, int]]] = {}
        for row in np.flatnonzero(torn):
            for atom in pairs[row].tolist():
                marks.setdefault(atom, set()).add((entry[row], value[row]))
        labels = [(own, frozenset(marks.get(atom, ()))) for atom, own in enumerate(kind.tolist())]
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        finer = np.array([numbers[label] for label in labels], np.int32)
        if len(numbers) == len(np.unique(kind)):
            # Symmetry hides the difference, so one atom gets a kind to itself.
            atoms = pairs[torn].ravel()
            finer[atoms[np.bincount(finer)[finer[atoms]].argmax()]] = len(numbers)
        kind = finer
