"""Central items and their neighbours: what all histograms over pairs and triplets start from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.core.arguments import Range
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE
from colmol.analysis.core.scope import Scope
from colmol.analysis.particles.geometry import (
    default_range,
    first_box,
    first_cell,
    require_within_half,
)
from colmol.analysis.particles.items import LEVELS, Groups, Items, identities_of
from colmol.analysis.particles.neighbour_pairs import Pairs, close_pairs
from colmol.analysis.particles.planes import is_planar
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames

READS = (*Items.READS, "box")
_TRIPLETS_AT_ONCE = 500_000
_Counts = NDArray[np.int64]


class Points(NamedTuple):
    """By frame and item, with NaN for those absent."""

    centres: Floats
    others: Floats


@dataclass(frozen=True)
class PairCensus:
    """Counts the pairs that could form, which is what g(r) is measured against.

    Each field is given for the centres and for the others. Items of one identity form no pair.
    """

    kinds: tuple[Integers, Integers]  # by item: its group
    n_groups: tuple[int, int]
    identities: tuple[Integers, Integers]  # by item

    def count(self, present: Sequence[Flags], every_pair: bool = False) -> tuple[_Counts, _Counts]:
        """From flags by frame and item, count the centres and the pairs by frame and kind."""
        n_frames = len(present[0])
        if all((x == x[0]).all() for x in present):
            present = [x[:1] for x in present]
        centres, others = (
            flags @ np.eye(n)[kind]
            for flags, n, kind in zip(present, self.n_groups, self.kinds, strict=True)
        )
        pairs = centres[:, :, None] * others[:, None]
        size = 1 + max(int(x.max(initial=0)) for x in self.identities)
        for row in range(0 if every_pair else len(pairs)):
            own, other = (self._by_identity(side, present[side][row], size) for side in (0, 1))
            pairs[row] -= own @ other.T
        wide = (np.repeat(centres, self.n_groups[1], axis=1), pairs.reshape(len(pairs), -1))
        first, second = (np.broadcast_to(x.astype(np.int64), (n_frames, x.shape[1])) for x in wide)
        return first, second

    def _by_identity(self, side: int, present: Flags, size: int) -> Floats:
        """By group and identity, how many items there are."""
        place = self.kinds[side].astype(np.int64) * size + self.identities[side]
        counts = np.bincount(place, present, self.n_groups[side] * size)
        return counts.reshape(-1, size).astype(float)


@dataclass(frozen=True)
class Neighbourhood:
    """A centre and another item form a pair, unless they have the same identity."""

    centres: Items
    others: Items
    identities: tuple[Integers, Integers]
    first_box: Floats
    first_cell: Floats
    cell_shape: str
    units: str
    beyond_half: bool
    planar: bool

    @classmethod
    def of(
        cls,
        scope: Scope,
        groups: Groups,
        around: Groups,
        by: str,
        around_by: str | None = None,
        exclude_same: str | None = None,
        beyond_half: bool = False,
    ) -> "Neighbourhood":
        """The centres are `around`, or else the `groups`. No item is paired with a part of it."""
        around_by = around_by or by
        others = Items.of(scope, groups, by)
        alike = around_by == by and around in (None, groups)
        centres = (
            others if alike else Items.of(scope, groups if around is None else around, around_by)
        )
        require_choice("`exclude_same`", exclude_same or "atom", LEVELS)
        level = max(by, around_by, exclude_same or "atom", key=LEVELS.index)
        number = identities_of(scope.frames, level)
        return cls(
            centres,
            others,
            (number[centres.leader], number[others.leader]),
            first_box(scope.frames),
            first_cell(scope.frames),
            scope.cell_shape,
            scope.units(),
            beyond_half,
            is_planar(scope.frames),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.centres.labels), len(self.others.labels)

    @property
    def n_kinds(self) -> int:
        return math.prod(self.shape)

    @property
    def per_length(self) -> dict[str, str]:
        return {"units": "1" if self.units == "1" else f"1/{self.units}"}

    def coordinate(self) -> dict[str, Any]:
        labels = [f"{a}:{b}" for a in self.centres.labels for b in self.others.labels]
        return {"pair": ("pair", labels, PURE)}

    def kinds(self, pairs: Pairs) -> Integers:
        """Each pair's place along the coordinate."""
        return self.centres.kind[pairs.first] * self.shape[1] + self.others.kind[pairs.second]

    @property
    def kinds_by_centre(self) -> Integers:
        """The same by centre and by group of the others."""
        return np.add.outer(self.centres.kind * self.shape[1], np.arange(self.shape[1]))

    def distances(self, limits: Range | None, bins: int, name: str = "r") -> Axis:
        """The default range is half the first cell, or less if that holds very many items."""
        if limits is None:
            if not self.first_box.any():
                raise InputError("there is no cell to take the range from; give limits")
            box = self.first_cell if self.planar else self.first_box
            limits = 0.0, default_range(box, len(self.others), self.planar)
        axis = Axis.of(name, limits, bins, self.units)
        if axis.low < 0:
            raise InputError(f"the distances cannot start at {axis.low:g}; take 0 or more")
        return axis

    def require_reach(self, reach: float, cells: Floats | None = None) -> None:
        """Check some cells, or else the first."""
        if self.beyond_half:
            return
        try:
            require_within_half("the range", reach, self.first_cell if cells is None else cells)
        except InputError as cause:
            advice = "shorten it, or count only nearest images with beyond_half"
            raise InputError(f"{cause}; {advice}") from None

    def points(self, frames: Frames) -> Points:
        centres = self.centres.centres(frames)
        alike = self.others is self.centres
        return Points(centres, centres if alike else self.others.centres(frames))

    def census(self, points: Points, every_pair: bool = False) -> tuple[_Counts, _Counts]:
        """By frame and kind of pair: how many centres there are, and how many pairs could form."""
        return self._census.count([~np.isnan(x[..., 0]) for x in points], every_pair)

    def pairs(self, points: Points, cells: Floats, reach: float) -> Iterator[Pairs]:
        """Give the batches of `close_pairs` that are not empty."""
        self.require_reach(reach, cells)
        batches = close_pairs(*points, cells, reach, self.identities)
        return (found for found in batches if len(found.frame))

    def beside(self, pairs: Pairs, points: Points, cells: Floats, reach: float) -> Iterator[Pairs]:
        """Give our pairs in the frames, and of the centres, that a batch of other pairs spans."""
        rows = slice(pairs.frame.min(), pairs.frame.max() + 1)
        centres = np.full_like(points.centres[rows], np.nan)
        wanted = pairs.frame - rows.start, pairs.first
        centres[wanted] = points.centres[rows][wanted]
        for found in self.pairs(Points(centres, points.others[rows]), cells[rows], reach):
            yield found._replace(frame=found.frame + rows.start)

    @cached_property
    def _census(self) -> PairCensus:
        return PairCensus((self.centres.kind, self.others.kind), self.shape, self.identities)


def with_one_centre(one: Pairs, other: Pairs) -> Iterator[tuple[Pairs, Pairs]]:
    """Give, in batches, every way to take one pair from each with the same frame and centre."""
    if not (len(one.frame) and len(other.frame)):
        return
    size = 1 + int(max(one.first.max(), other.first.max()))
    wanted, held = (x.frame.astype(np.int64) * size + x.first for x in (one, other))
    order = np.argsort(held, kind="stable")
    by_centre = np.bincount(held, minlength=wanted.max() + 1)
    counts, starts = by_centre[wanted], (by_centre.cumsum() - by_centre)[wanted]
    step = max(1, _TRIPLETS_AT_ONCE // max(1, counts.max()))
    for start in range(0, len(counts), step):
        each = counts[start : start + step]
        rows = np.repeat(np.arange(start, start + len(each)), each)
        within = np.arange(len(rows)) - np.repeat(each.cumsum() - each, each)
        yield chosen(one, rows), chosen(other, order[starts[rows] + within])


def chosen(pairs: Pairs, rows: NDArray[Any]) -> Pairs:
    return Pairs(*(column[rows] for column in pairs))


def require_cosines(axis: Axis) -> None:
    if axis.low < -1 or axis.high > 1:
        raise InputError(f"cosines lie from -1 to 1, not from {axis.low:g} to {axis.high:g}")


def directions(items: Items, frames: Frames, name: str) -> Floats:
    """By frame and item: its own z "axis", or its "dipole"."""
    return items.axes(frames)[:, :, 2] if name == "axis" else items.dipoles(frames)
