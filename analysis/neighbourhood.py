"""Central items and their neighbours: what all histograms over pairs and triplets start from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.columns import with_columns
from colmol.analysis.geometry import first_box, first_cell, half_width, require_within_half
from colmol.analysis.histograms import Axis, Range, counted, total
from colmol.analysis.items import LEVELS, Groups, Items
from colmol.analysis.pairs import Pairs, close_pairs
from colmol.analysis.scope import Scope
from colmol.analysis.selection import by_atom
from colmol.engine.arrays import Floats, Integers
from colmol.engine.cell import filled_share
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames

READS = (*Items.READS, "box")
PURE = {"units": "1"}
# The default range holds no more neighbours than this, so that the cost stays linear.
_IN_DEFAULT_RANGE = 2000
_AT_ONCE = 500_000
_Counts = NDArray[np.int64]


class Points(NamedTuple):
    """By frame and item, with NaN for those absent."""

    centres: Floats
    others: Floats


@dataclass(frozen=True)
class Neighbourhood:
    """A centre and another item form a pair, unless they have the same identity."""

    centres: Items
    others: Items
    identities: tuple[Integers, Integers]
    first_box: Floats
    first_cell: Floats
    filled_share: float
    units: str
    beyond_half: bool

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
        number = np.arange(scope.frames.sizes["atom"])
        if level != "atom":
            column = by_atom(with_columns(scope.frames), level)
            number = np.unique(np.where(column < 0, -1 - number, column), return_inverse=True)[1]
        return cls(
            centres,
            others,
            (number[centres.leader].astype(np.int32), number[others.leader].astype(np.int32)),
            first_box(scope.frames),
            first_cell(scope.frames),
            filled_share(scope.frames.attrs.get("cell_shape", "")),
            scope.units(),
            beyond_half,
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
        labels = [f"{a}-{b}" for a in self.centres.labels for b in self.others.labels]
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
            volume = abs(np.linalg.det(self.first_box)) * _IN_DEFAULT_RANGE / len(self.others)
            limits = 0.0, min(half_width(self.first_box), math.cbrt(volume / (4 / 3 * math.pi)))
        axis = Axis.of(name, limits, bins, self.units)
        if axis.low < 0:
            raise InputError(f"the distances cannot start at {axis.low:g}; take 0 or more")
        return axis

    def require_reach(self, reach: float, cells: Floats | None = None) -> None:
        """Check the smallest of some cells, or else the first."""
        if self.beyond_half:
            return
        cell = self.first_cell if cells is None else cells[np.abs(np.linalg.det(cells)).argmin()]
        try:
            require_within_half("the range", reach, np.asarray(cell, float))
        except InputError as cause:
            advice = "shorten it, or count only nearest images with beyond_half"
            raise InputError(f"{cause}; {advice}") from None

    def points(self, frames: Frames) -> Points:
        centres = self.centres.centres(frames)
        alike = self.others is self.centres
        return Points(centres, centres if alike else self.others.centres(frames))

    def volumes(self, frames: Frames) -> Floats:
        boxes = np.asarray(frames.get("box", frames["cell"]), float)
        volumes: Floats = self.filled_share * np.abs(np.linalg.det(boxes))
        if not volumes.all():
            raise InputError("a distribution function needs a density, but there is no cell")
        return volumes

    def census(self, points: Points, every_pair: bool = False) -> tuple[_Counts, _Counts]:
        """By frame and kind of pair: how many centres there are, and how many pairs could form."""
        there = [~np.isnan(x[..., 0]) for x in points]
        n_frames = len(there[0])
        if all((x == x[0]).all() for x in there):
            there = [x[:1] for x in there]
        centres, others = (
            flags @ np.eye(len(items.labels))[items.kind]
            for flags, items in zip(there, (self.centres, self.others), strict=True)
        )
        pairs = centres[:, :, None] * others[:, None]
        for row in range(0 if every_pair else len(pairs)):
            pairs[row] -= self._holdings(0, there[0][row]) @ self._holdings(1, there[1][row]).T
        wide = (np.repeat(centres, self.shape[1], axis=1), pairs.reshape(len(pairs), -1))
        first, second = (
            np.broadcast_to(x.astype(np.int64), (n_frames, self.n_kinds)) for x in wide
        )
        return first, second

    def pairs(self, points: Points, cells: Floats, reach: float) -> Iterator[Pairs]:
        """A batch holds all the pairs that its centres have in its frames, and is never empty."""
        self.require_reach(reach, cells)
        volume = abs(np.linalg.det(self.first_box))
        share = min(1.0, 4 / 3 * math.pi * reach**3 / volume) if volume else 1.0
        step = max(1, int(_AT_ONCE / max(1.0, share * len(self.others))))
        for start in range(0, len(self.centres), step):
            some = slice(start, start + step)
            identities = self.identities[0][some], self.identities[1]
            for found in close_pairs(
                points.centres[:, some], points.others, cells, reach, identities
            ):
                if len(found.frame):
                    yield found._replace(first=found.first + start)

    def beside(self, pairs: Pairs, points: Points, cells: Floats, reach: float) -> Iterator[Pairs]:
        """Give our pairs in the frames, and of the centres, that a batch of other pairs spans."""
        rows = slice(pairs.frame.min(), pairs.frame.max() + 1)
        centres = np.full_like(points.centres[rows], np.nan)
        wanted = pairs.frame - rows.start, pairs.first
        centres[wanted] = points.centres[rows][wanted]
        for found in self.pairs(Points(centres, points.others[rows]), cells[rows], reach):
            yield found._replace(frame=found.frame + rows.start)

    @cached_property
    def _n_identities(self) -> int:
        return 1 + max(int(x.max()) for x in self.identities)

    def _holdings(self, side: int, there: NDArray[np.bool_]) -> Floats:
        """By group and identity, how many items there are."""
        items, size = (self.centres, self.others)[side], self._n_identities
        place = items.kind.astype(np.int64) * size + self.identities[side]
        return np.bincount(place, there, len(items.labels) * size).reshape(-1, size).astype(float)


def with_one_centre(one: Pairs, other: Pairs) -> Iterator[tuple[Pairs, Pairs]]:
    """Give, in batches, every way to take one pair from each with the same frame and centre."""
    if not (len(one.frame) and len(other.frame)):
        return
    size = 1 + int(max(one.first.max(), other.first.max()))
    wanted, held = (x.frame.astype(np.int64) * size + x.first for x in (one, other))
    order = np.argsort(held, kind="stable")
    by_centre = np.bincount(held, minlength=wanted.max() + 1)
    counts, starts = by_centre[wanted], (by_centre.cumsum() - by_centre)[wanted]
    step = max(1, _AT_ONCE // max(1, counts.max()))
    for start in range(0, len(counts), step):
        each = counts[start : start + step]
        rows = np.repeat(np.arange(start, start + len(each)), each)
        within = np.arange(len(rows)) - np.repeat(each.cumsum() - each, each)
        yield chosen(one, rows), chosen(other, order[starts[rows] + within])


def chosen(pairs: Pairs, rows: NDArray[Any]) -> Pairs:
    return Pairs(*(column[rows] for column in pairs))


def unit(vectors: Floats) -> Floats:
    """A vector without a length gives NaN."""
    length = np.sqrt(dot(vectors, vectors))[..., None]
    directions: Floats = vectors / np.where(length > 0, length, np.nan)
    return directions


def dot(one: Floats, other: Floats) -> Floats:
    products: Floats = np.einsum("...k,...k->...", one, other)
    return products


def cosine(one: Floats, other: Floats) -> Floats:
    lengths = np.sqrt(dot(one, one) * dot(other, other))
    return dot(one, other) / np.where(lengths > 0, lengths, np.nan)


def no_counts(*shape: int) -> _Counts:
    if math.prod(shape) > 20_000_000:
        raise InputError(f"a histogram of the shape {shape} is too large; take fewer bins")
    return np.zeros(shape, np.int64)


def add_counts(counts: _Counts, *indices: NDArray[Any]) -> None:
    """Count samples into a histogram; one with a negative index is left out."""
    counts += total(counted("count", counts.shape, *indices), "count")


def require_cosines(axis: Axis) -> None:
    if axis.low < -1 or axis.high > 1:
        raise InputError(f"cosines lie from -1 to 1, not from {axis.low:g} to {axis.high:g}")


def directions(items: Items, frames: Frames, name: str) -> Floats:
    """By frame and item: its own z "axis", or its "dipole"."""
    return items.axes(frames)[:, :, 2] if name == "axis" else items.dipoles(frames)


def radii_of(radii: Sequence[float]) -> tuple[float, ...]:
    listed = tuple(dict.fromkeys(np.atleast_1d(np.asarray(radii, float)).tolist()))
    if not listed or not all(0 < radius < math.inf for radius in listed):
        raise InputError(f"the radii must be one or more positive numbers, not {radii}")
    return listed
