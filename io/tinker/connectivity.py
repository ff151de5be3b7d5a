"""Paths, rings and separations in a graph of bonds, found with whole-array operations."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.terms.nonbonded.pair_term import pair_keys

Whole = NDArray[np.integer[Any]]


def distinct_rows(rows: Whole) -> tuple[Whole, Whole]:
    """Return where each distinct row first stands, and for every row which of those it equals."""
    key = np.zeros(len(rows), np.int64)
    for values in rows.T.astype(np.int64):
        values = values - values.min(initial=0)
        span = int(values.max(initial=0)) + 1
        if int(key.max(initial=0)) >= 2**62 // span:
            key = np.unique(key, return_inverse=True)[1]
        key = key * span + values
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return first, inverse


def rows_among(rows: Whole, known: Whole) -> Flags:
    first, inverse = distinct_rows(np.concatenate([known, rows]))
    return first[inverse[len(known) :]] < len(known)


class Lists:
    """For each of `size` owners, a list of members in ascending order."""

    def __init__(self, size: int, owner: Whole, member: Whole) -> None:
        self.count = np.bincount(owner, minlength=size)
        self.start = np.cumsum(self.count) - self.count
        self.member: Integers = member[np.lexsort((member, owner))].astype(np.int32)

    def __getitem__(self, owner: int) -> list[int]:
        start = self.start[owner]
        members: list[int] = self.member[start : start + self.count[owner]].tolist()
        return members

    def expand(self, owners: Whole) -> tuple[Whole, Integers]:
        """Return every member of these owners, each with the place of its owner in `owners`."""
        count = self.count[owners]
        place = np.repeat(np.arange(len(owners)), count)
        shift = self.start[owners] - (np.cumsum(count) - count)
        return place, self.member[np.arange(len(place)) + shift[place]]

    def pairs(self, owners: Whole) -> tuple[Whole, Integers]:
        """Return, once, each pair of members that a pair of owners has, with that pair's row."""
        row, first = self.expand(owners[:, 0])
        entry, second = self.expand(owners[row, 1])
        row, first = row[entry], first[entry]
        once = (owners[row, 0] != owners[row, 1]) | (first < second)
        return row[once], np.column_stack([first, second])[once]

    def leading(self, owners: Whole, count: int) -> Integers:
        """Return the first `count` members of owners that have at least as many."""
        places: Whole = self.start[owners][:, None] + np.arange(count)
        return self.member[places]


class Graph:
    """The bonds of a system. Each bond a-b has a < b, each angle a < c and each torsion b < c."""

    def __init__(self, n_atoms: int, bonds: Integers) -> None:
        self.neighbours = Lists(n_atoms, bonds.ravel(), bonds[:, ::-1].ravel())
        self.degree = self.neighbours.count
        self._paths = [np.arange(n_atoms, dtype=np.int32)[:, None]]
        self._separated: list[Integers] = []

    def paths(self, length: int) -> Integers:
        """Return all paths of `length` different atoms, in both directions."""
        while len(self._paths) < length:
            place, step = self.neighbours.expand(self._paths[-1][:, -1])
            before = self._paths[-1][place]
            new = (before != step[:, None]).all(axis=1)
            self._paths.append(np.column_stack([before[new], step[new]]))
        return self._paths[length - 1]

    def chains(self, length: int) -> Integers:
        """Return each path once, in the direction in which the atoms around its middle ascend."""
        paths, inner = self.paths(length), length // 2 - 1
        return paths[paths[:, inner] < paths[:, -1 - inner]]

    @cached_property
    def bonds(self) -> Integers:
        return self.chains(2)

    @cached_property
    def angles(self) -> Integers:
        return self.chains(3)

    @cached_property
    def torsions(self) -> Integers:
        return self.chains(4)

    def centres(self, degree: int) -> Integers:
        """Return each atom with this many bonds, followed by its neighbours."""
        atoms = np.flatnonzero(self.degree == degree).astype(np.int32)
        return np.column_stack([atoms, self.neighbours.leading(atoms, degree)])

    def other_neighbours(self, rows: Integers, degree: int) -> Integers:
        """Each row is an atom with `degree` bonds and some of its neighbours: return the rest."""
        neighbours = self.neighbours.leading(rows[:, 0], degree)
        others: Integers = neighbours[(neighbours[:, :, None] != rows[:, None, 1:]).all(axis=2)]
        return others.reshape(len(rows), degree + 1 - rows.shape[1])

    def count_neighbours(self, chosen: Flags) -> Whole:
        """Return how many of each atom's neighbours are among the chosen."""
        atom, neighbour = self.paths(2).T
        return np.bincount(atom[chosen[neighbour]], minlength=len(self.degree))

    def bonded(self, pairs: Integers) -> Flags:
        return rows_among(pairs, self.paths(2))

    def separated(self, n_bonds: int) -> Integers:
        """Return the pairs whose shortest connection has this many bonds."""
        while len(self._separated) < n_bonds:
            ends = self.paths(len(self._separated) + 2)[:, [0, -1]]
            pairs = np.concatenate([*self._separated, ends[ends[:, 0] < ends[:, 1]]])
            first = np.unique(pair_keys(pairs), return_index=True)[1]
            self._separated.append(pairs[first[first >= sum(map(len, self._separated))]])
        return self._separated[n_bonds - 1]

    def ring_sizes(self, rows: Integers) -> Whole:
        """Return the smallest ring of 3 to 5 atoms that holds each bond or angle, or else 0."""
        sizes = np.zeros(len(rows), np.int32)
        for size in (5, 4, 3):
            paths = self.paths(size)
            rings = paths[self.bonded(paths[:, [0, -1]])]
            sizes[rows_among(rows, rings[:, : rows.shape[1]])] = size
        return sizes

    def torsion_ring_sizes(self, rows: Integers) -> Whole:
        """Return 4, 5 or 0. As in Tinker, a triangle a, b, c counts as 5, unless d is terminal."""
        place, shared = self.neighbours.expand(rows[:, 0])
        closes = (shared != rows[place, 1]) & self.bonded(np.column_stack([shared, rows[place, 3]]))
        sizes = np.zeros(len(rows), np.int32)
        sizes[place[closes & (self.degree[rows[place, 3]] > 1)]] = 5
        sizes[self.bonded(rows[:, [0, 3]])] = 4
        return sizes
