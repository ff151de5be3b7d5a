"""Active atoms and groups: how much each interaction counts."""

from functools import cached_property

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.system.system import System
from colmol.engine.terms import PairWeights
from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.keywords import Keywords


class Selection:
    """An interaction counts if any of its atoms is active, with the weight of its groups."""

    def __init__(self, system: System, keywords: Keywords) -> None:
        self.active = _active_atoms(system, keywords)
        self._keywords = keywords
        self._group = groups(system, keywords)

    def members(self, group: int, line: Line) -> Integers:
        if not (members := np.flatnonzero(self._group == group)).size:
            raise line.error(f"group {group} has no atoms")
        return members.astype(np.int32)

    def weight(self, atoms: Integers) -> Floats:
        """Return the weight of each row of atoms. One that spans three groups counts in full."""
        weights = self.pair_weights
        if weights is None:
            return np.ones(len(atoms))
        group = weights.group[atoms]
        low, high = group.min(axis=1), group.max(axis=1)
        kind, between = weights.lookup()
        ends = np.take_along_axis(atoms, np.argsort(group, axis=1)[:, [0, -1]], axis=1)
        weight = np.where(low == high, weights.within[low], between[tuple(kind[ends].T)])
        weight[((group != low[:, None]) & (group != high[:, None])).any(axis=1)] = 1.0
        return np.where(self.active[atoms].any(axis=1), weight, 0.0)

    def pair_weights_following(self, anchors: Integers) -> PairWeights | None:
        """The weights for sites that are active too if an atom in their row is; -1 is no atom."""
        if self.pair_weights is None:
            return None
        follows = (self.active[anchors] & (anchors >= 0)).any(axis=1)
        return self.pair_weights.replace(active=self.active | follows)

    @cached_property
    def pair_weights(self) -> PairWeights | None:
        """The weights for pair terms; None if every pair counts in full."""
        numbers, group = np.unique(self._group, return_inverse=True)
        within, between = np.ones(len(numbers)), 1.0
        selected: dict[tuple[int, ...], float] = {}
        for line in self._keywords.lines("group-select"):
            pair = sorted(line.integers(2))
            (weight,) = line.reals(0, 1, skip=2) or [1.0]
            if weight < 0:
                raise line.error(f"the weight {weight:g} must not be negative")
            if not np.isin(pair, numbers).all():
                line.warn("group-select names a group without atoms, so it has no effect")
            elif pair[0] == pair[1]:
                within[numbers == pair[0]] = weight
            else:
                selected[tuple(np.searchsorted(numbers, pair).tolist())] = weight
        if "group-inter" in self._keywords or "group-molecule" in self._keywords:
            within[:] = 0.0
        if "group-intra" in self._keywords:
            between, selected = 0.0, {}
        selected = {pair: weight for pair, weight in selected.items() if weight != between}
        if (within == 1).all() and between == 1 and not selected and self.active.all():
            return None
        return PairWeights(
            group=group.astype(np.int32),
            within=within,
            between=between,
            selected=np.array(list(selected), np.int32),
            selected_weight=np.array(list(selected.values())),
            active=self.active,
        )


def _active_atoms(system: System, keywords: Keywords) -> Flags:
    n_atoms = system.n_atoms
    active = np.full(n_atoms, "active" not in keywords and "active-sphere" not in keywords)
    for line in keywords.lines("active"):
        active[line.atom_list(n_atoms)] = True
    if "active" in keywords:
        return active
    for line in keywords.lines("inactive"):
        active[line.atom_list(n_atoms)] = False
    for line in keywords.lines("active-sphere"):
        *centre, radius = line.reals(2, 4)
        if len(centre) == 1:
            centre = system.position[line.atoms(1, n_atoms)[0]]
        elif len(centre) != 3:
            raise line.error("needs 'x y z radius' or 'atom radius'")
        active |= np.linalg.norm(system.position - centre, axis=1) <= radius
    return active


def rigid_groups(system: System, keywords: Keywords) -> Integers:
    """Return the groups that `integrator rigidbody` moves: the molecules, if none is defined."""
    group = groups(system, keywords)
    return group if group.any() else system.topology.molecule + np.int32(1)


def groups(system: System, keywords: Keywords) -> Integers:
    """Return the number of each atom's group, which is 0 unless it is assigned one."""
    if "group-molecule" in keywords:
        return system.topology.molecule + np.int32(1)
    group = np.zeros(system.n_atoms, np.int32)
    for line in keywords.lines("group"):
        (number,) = line.integers(1)
        if number < 1:
            raise line.error(f"groups are numbered from 1, not {number}")
        group[line.atom_list(system.n_atoms, skip=1)] = number
    return group
