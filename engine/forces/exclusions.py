"""Lay out the pairs that do not interact in full: scaled pairs, and weights between groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.terms import PairWeights
from colmol.engine.terms.nonbonded.pair_term import pair_keys


@dataclass(frozen=True)
class GroupTables:
    weighted: bool
    group: Integers
    kind: Integers
    within: Floats
    between: Floats
    active: Flags


@dataclass(frozen=True)
class ScaledTables:
    """Each atom's scaled partners, and a row of `scales` for each kind of pair.

    Kind 0 is all ones, and kind 1 all zeros.
    """

    first: NDArray[np.intp]
    partner: Integers
    kind: Integers
    scales: Floats


def group_tables(weights: PairWeights | None, n_atoms: int) -> GroupTables:
    table = weights or PairWeights(group=np.zeros(n_atoms, np.int32), within=np.ones(1))
    kind, between = table.lookup()
    within = table.within[table.group]
    return GroupTables(weights is not None, table.group, kind, within, between, table.active)


def scaled_tables(lists: Sequence[tuple[Integers, Floats]], n_atoms: int) -> ScaledTables:
    """Merge lists of pairs and their values into columns; a pair that a list lacks has 1 there."""
    keys, where = np.unique(
        np.concatenate([pair_keys(pairs) for pairs, _ in lists]), return_inverse=True
    )
    scales, kind = np.ones((len(keys), len(lists))), np.zeros(len(keys), np.intp)
    places = np.split(where, np.cumsum([len(pairs) for pairs, _ in lists]))
    for column, (_, values), rows in zip(scales.T, lists, places, strict=False):
        column[rows] = values
        # Numbering the distinct rows a column at a time is much faster than sorting them whole.
        distinct = np.unique(np.append(values, 1.0))
        kind = np.unique(
            kind * len(distinct) + np.searchsorted(distinct, column), return_inverse=True
        )[1]
    by_kind = np.zeros((kind.max(initial=-1) + 3, len(lists)))
    by_kind[0], by_kind[kind + 2] = 1, scales
    kind = np.where(scales.any(axis=1), kind + 2, 1)

    low, high = (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
    owner, partner = np.concatenate([high, low]), np.concatenate([low, high])
    order = np.argsort(owner, kind="stable")
    first = np.searchsorted(owner[order], np.arange(n_atoms + 1))
    return ScaledTables(first, partner[order], np.tile(kind, 2)[order].astype(np.int32), by_kind)
