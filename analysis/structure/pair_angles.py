"""Distributions of the angles that neighbours form, also against their distance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, add_counts, empty_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles import neighbourhood
from colmol.analysis.particles.geometry import cells_of, volumes
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import Pairs
from colmol.analysis.particles.neighbourhood import Neighbourhood, chosen
from colmol.analysis.particles.vectors import cosine
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

# What each quantity takes of the centre and of the neighbour.
_QUANTITIES = {
    **{
        f"{one}_{other}": (one, other)
        for own in ("axis", "dipole")
        for one, other in ((own, own), (own, "line"), ("line", own))
    },
    "bond_line": ("bond", "line"),
    "line_bond": ("line", "bond"),
    "hydrogen_bond": ("atoms", "atoms"),
    "triplet": ("line", "line"),
}


@with_shared_options
def pair_angles(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "molecule",
    quantity: str = "axis_axis",
    limits: tuple[float, float] | None = None,
    bins: int | None = None,
    cosines: tuple[float, float] = (-1.0, 1.0),
    angle_bins: int = 40,
    heights: tuple[float, float] | None = None,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distribution of an angle between neighbours, perhaps against their distance.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    around : str, sequence of str or dict of str by label, optional
        The groups of central items; by default the same as `groups`.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    quantity : str, default "axis_axis"
        A direction of the centre, then one of the neighbour: "axis_axis", "axis_line", "line_axis",
        "dipole_dipole", "dipole_line", "line_dipole", "bond_line" or "line_bond". The axis is an
        item's own z axis, the line leads from the centre to the neighbour, and the bonds from an
        item's first atom to its next two. "hydrogen_bond" is the straightest O-H···O of two waters,
        and "triplet" the angle at the centre between two neighbours of one group.
    limits : (float, float), optional
        The range of the distance, in Å. By default it is from 0 to half the first cell, or to the
        radius that holds 2000 items if that is less.
    bins : int, optional
        The number of bins of the distance. With it the result is g, and else a probability density
        over all neighbours within the limits.
    cosines : (float, float), default (-1.0, 1.0)
        The range of the cosine of the angle θ (dimensionless).
    angle_bins : int, default 40
        The number of bins of the angle's cosine.
    heights : (float, float), optional
        A range of r cos θ, in Å, which is then binned in place of the cosine; r becomes r sin θ. It
        needs `bins`.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `probability(pair, cosine)`, a density in the cosine, or with `bins` `g(pair, r, cosine)`,
        which is 1 without correlation. With `heights`, `height` takes the place of `cosine`.
        `count` has the samples in each bin. All are dimensionless; `r` and `height` are in Å. The
        standard errors are `probability_error` and `g_error`.

    Examples
    --------
    From the shell::

        colmol pair-angles water.arc --quantity triplet --limits 0 3.5 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, _QUANTITIES)
    near = Neighbourhood.of(scope, groups, around, by, beyond_half=beyond_half)
    distance = near.distances(limits, 1 if bins is None else bins)
    angle = Axis.of("cosine", cosines, angle_bins)
    neighbourhood.require_cosines(angle)
    if heights is not None:
        angle = Axis.of("height", heights, angle_bins, near.units)
    if (heights is not None and bins is None) or (quantity == "triplet" and bins is not None):
        raise InputError("heights need bins of the distance, and triplets take none")
    for items, taken in zip((near.centres, near.others), _QUANTITIES[quantity], strict=True):
        if taken in ("bond", "atoms") and np.diff(items.first).max() < 3:
            raise InputError(f"{quantity} needs items of three atoms, such as water by molecule")
    analysis = _PairAngles(near, quantity, distance, angle, bins is not None)
    near.require_reach(analysis.reach)
    settings = {
        **{"groups": groups, "around": around, "by": by, "quantity": quantity},
        **{"limits": [distance.low, distance.high], "bins": bins, "cosines": list(cosines)},
        **{"angle_bins": angle_bins, "heights": heights, "beyond_half": beyond_half},
    }
    return run_analysis("pair_angles", analysis, scope, settings)


@dataclass(frozen=True)
class _PairAngles(Analysis):
    near: Neighbourhood
    quantity: str
    distance: Axis
    angle: Axis
    by_distance: bool

    reads = neighbourhood.READS

    @property
    def cylindrical(self) -> bool:
        return self.angle.name == "height"

    @property
    def reach(self) -> float:
        height = max(-self.angle.low, self.angle.high) if self.cylindrical else 0
        return math.hypot(self.distance.high, height)

    def averages(self) -> list[str]:
        return ["g" if self.by_distance else "probability"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, points = self.near, self.near.points(frames)
        counts = empty_histogram(near.n_kinds, self.distance.count, self.angle.count)
        samples = empty_histogram(near.n_kinds)
        own, other = (
            _vectors(items, frames, taken)
            for items, taken in zip(
                (near.centres, near.others), _QUANTITIES[self.quantity], strict=True
            )
        )
        for close in near.pairs(points, cells_of(frames), self.reach):
            within = (
                chosen(close, close.distance >= self.distance.low) if self.distance.low else close
            )
            for pairs, cosines in self._cosines(within, own, other):
                r, kinds = pairs.distance[:, None], near.kinds(pairs)[:, None]
                add_counts(samples, np.where(np.isnan(cosines), -1, kinds))
                if self.cylindrical:
                    r, cosines = r * np.sqrt(np.maximum(1 - cosines**2, 0)), r * cosines
                add_counts(counts, kinds, self.distance.index(r), self.angle.index(cosines))
        sums = totals(count=[counts], samples=[samples])
        if self.by_distance:
            each = 2 if "bond" in _QUANTITIES[self.quantity] else 1
            sums |= totals(
                density=each * near.census(points)[1] / volumes(frames, near.cell_shape)[:, None]
            )
        return BlockResult(sums)

    def finish(self, sums: Sums) -> Result:
        counts, width = total(sums, "count"), self.angle.width
        coordinates = self.near.coordinate() | self.angle.coordinates()
        if not self.by_distance:
            density, dims = ratio(counts[:, 0], total(sums, "samples")) / width, ["pair", "cosine"]
            found = {"probability": (dims, density, PURE), "count": (dims, counts[:, 0], PURE)}
            return Result(found, coordinates)
        sizes = self.distance.shells(2) if self.cylindrical else self.distance.shells() / 2
        g = ratio(counts, total(sums, "density")) / (sizes[:, None] * width)
        dims = ["pair", "r", self.angle.name]
        found = {"g": (dims, g, PURE), "count": (dims, counts, PURE)}
        return Result(found, coordinates | self.distance.coordinates())

    def _cosines(
        self, pairs: Pairs, own: Floats | None, other: Floats | None
    ) -> Iterator[tuple[Pairs, Floats]]:
        """Give pairs with a row of cosines for each."""
        if self.quantity == "triplet":
            kind = self.near.others.kind
            for one, two in neighbourhood.with_one_centre(pairs, pairs):
                kept = (one.second < two.second) & (kind[one.second] == kind[two.second])
                yield chosen(one, kept), cosine(one.separation[kept], two.separation[kept])[:, None]
            return
        line = pairs.separation[:, None]
        first = line if own is None else own[pairs.frame, pairs.first]
        second = line if other is None else other[pairs.frame, pairs.second]
        if self.quantity == "hydrogen_bond":
            at_hydrogens = [
                cosine(donor[:, :1] - donor[:, 1:], acceptor[:, :1] - donor[:, 1:])
                for donor, acceptor in ((first, second + line), (second + line, first))
            ]
            yield pairs, np.hstack(at_hydrogens).min(axis=1, keepdims=True)
        else:
            yield pairs, cosine(first, second)


def _vectors(items: Items, frames: Frames, taken: str) -> Floats | None:
    """By frame and item, one or more vectors; NaN where an item has none."""
    if taken == "line":
        return None
    if taken in ("axis", "dipole"):
        return neighbourhood.directions(items, frames, taken)[:, :, None]
    position, enough = items.positions(frames), np.diff(items.first) >= 3
    atoms = position[:, items.first[:-1, None] + np.outer(enough, np.arange(3))]
    atoms[:, ~enough] = np.nan
    if taken == "bond":
        return atoms[:, :, 1:] - atoms[:, :, :1]
    return atoms - items.mean(position)[:, :, None]
