"""How far the nearest neighbour is, and how many neighbours there are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import numbers_of, radii_of
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, add_counts, empty_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Groups
from colmol.analysis.particles.neighbourhood import Neighbourhood
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

if TYPE_CHECKING:
    from colmol.analysis.energetics.pair_energies import PairEnergies


@with_shared_options
def nearest_neighbours(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "atom",
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    exclude_same: str | None = None,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distribution of the distance from an item A to the nearest B.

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
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    limits : (float, float), optional
        The range of the distance, in Å. By default it is from 0 to half the first cell, or to the
        radius that holds 2000 items if that is less.
    bins : int, default 100
        The number of bins of the distance.
    exclude_same : str, optional
        Leave out the pairs within one "body", "molecule", "chain" or "assembly".
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `probability(pair, r)`, a density in 1/Å whose integral is the share of the A that have
        their nearest B within the limits, and `count(pair, r)`, the samples in each bin. `r`,
        `r_low` and `r_high` are the centre and the edges of a bin, in Å. The standard error is
        `probability_error`.

    Examples
    --------
    From the shell::

        colmol nearest-neighbours run.zarr --groups O --limits 2 4 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    near = Neighbourhood.of(scope, groups, around, by, None, exclude_same, beyond_half)
    axis = near.distances(limits, bins)
    near.require_reach(axis.high)
    settings = {
        **{"groups": groups, "around": around, "by": by, "limits": [axis.low, axis.high]},
        **{"bins": bins, "exclude_same": exclude_same, "beyond_half": beyond_half},
    }
    return run_analysis("nearest_neighbours", _Nearest(near, axis), scope, settings)


@with_shared_options
def neighbour_counts(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    radii: Sequence[float],
    around: Groups = None,
    by: str = "atom",
    energies: Sequence[float] | None = None,
    most: int = 20,
    exclude_same: str | None = None,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the probability that an item A has so many neighbours B within a radius.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    radii : sequence of float
        The radii, in Å.
    around : str, sequence of str or dict of str by label, optional
        The groups of central items; by default the same as `groups`.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    energies : sequence of float, optional
        Thresholds in kcal/mol. For each, a neighbour counts only if the pair energy of the two
        particles is below it, as for hydrogen bonds. That needs the store of a run.
    most : int, default 20
        The largest number of neighbours that gets a probability. The mean covers all.
    exclude_same : str, optional
        Leave out the pairs within one "body", "molecule", "chain" or "assembly".
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `probability(pair, radius, neighbours)` and the `mean(pair, radius)` number of neighbours,
        both dimensionless. With `energies`, the dimension `energy` follows `radius`. The standard
        errors are `probability_error` and `mean_error`.

    Examples
    --------
    From the shell::

        colmol neighbour-counts run.zarr --groups O --radii 3.3 3.5 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    near = Neighbourhood.of(scope, groups, around, by, None, exclude_same, beyond_half)
    reaches, model, reads = radii_of(radii), None, Analysis.reads
    near.require_reach(max(reaches))
    if most not in range(1, 100_001):
        raise InputError(f"most={most} must be a whole number from 1 to 100000")
    thresholds: tuple[float, ...] = (math.inf,)
    if energies is not None:
        from colmol.analysis.energetics.pair_energies import PairEnergies

        thresholds = tuple(dict.fromkeys(numbers_of("the energies", energies)))
        model = PairEnergies.of(scope)
        if by not in ("atom", "body", model.level):
            raise InputError(f"this model has pair energies by {model.level}, not by {by}")
        reads = tuple(dict.fromkeys((*reads, *model.reads)))
    settings = {
        **{"groups": groups, "radii": list(reaches), "around": around, "by": by, "most": most},
        "energies": None if energies is None else list(thresholds),
        **{"exclude_same": exclude_same, "beyond_half": beyond_half},
    }
    analysis = _Counts(near, reaches, thresholds, int(most), model, reads)
    return run_analysis("neighbour_counts", analysis, scope, settings)


@dataclass(frozen=True)
class _Nearest(Analysis):
    near: Neighbourhood
    axis: Axis

    def averages(self) -> list[str]:
        return ["probability"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, points = self.near, self.near.points(frames)
        nearest = np.full((*points.centres.shape[:2], near.shape[1]), np.inf)
        for pairs in near.pairs(points, cells_of(frames), self.axis.high):
            place = pairs.frame, pairs.first, near.others.kind[pairs.second]
            np.minimum.at(
                nearest.ravel(), np.ravel_multi_index(place, nearest.shape), pairs.distance
            )
        counts = empty_histogram(near.n_kinds, self.axis.count)
        add_counts(counts, near.kinds_by_centre, self.axis.index(nearest))
        return BlockResult(totals(count=[counts], centres=near.census(points, every_pair=True)[0]))

    def finish(self, sums: Sums) -> Result:
        counts, dims = total(sums, "count"), ("pair", "r")
        density = ratio(counts, total(sums, "centres")) / self.axis.width
        return Result(
            {"probability": (dims, density, self.near.per_length), "count": (dims, counts, PURE)},
            self.near.coordinate() | self.axis.coordinates(),
        )


@dataclass(frozen=True)
class _Counts(Analysis):
    near: Neighbourhood
    radii: tuple[float, ...]
    thresholds: tuple[float, ...]
    most: int
    model: "PairEnergies | None"
    reads: tuple[str, ...]

    def averages(self) -> list[str]:
        return ["probability", "mean"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, points = self.near, self.near.points(frames)
        criteria = len(self.radii), len(self.thresholds)
        found = np.zeros((*criteria, *points.centres.shape[:2], near.shape[1]), np.int64)
        for pairs in near.pairs(points, cells_of(frames), max(self.radii)):
            distance, energy = pairs.distance, np.zeros(len(pairs.frame))
            if self.model is not None:
                atoms = near.centres.leader[pairs.first], near.others.leader[pairs.second]
                energy = self.model.between(frames, pairs.frame, *atoms)
            place = np.ravel_multi_index(
                (pairs.frame, pairs.first, near.others.kind[pairs.second]), found.shape[2:]
            )
            for i, k in np.ndindex(criteria):
                kept = (distance <= self.radii[i]) & (energy < self.thresholds[k])
                np.add.at(found[i, k].ravel(), place[kept], 1)
        kinds = np.where(np.isnan(points.centres[..., :1]), -1, near.kinds_by_centre)
        counts, sums = (
            empty_histogram(near.n_kinds, *criteria, self.most + 1),
            empty_histogram(near.n_kinds, *criteria),
        )
        for i, k in np.ndindex(criteria):
            add_counts(counts[:, i, k], kinds, np.where(found[i, k] > self.most, -1, found[i, k]))
            np.add.at(sums[:, i, k], near.kinds_by_centre, found[i, k].sum(axis=0))
        centres = near.census(points, every_pair=True)[0]
        return BlockResult(totals(count=[counts], neighbours=[sums], centres=centres))

    def finish(self, sums: Sums) -> Result:
        shares, mean = (
            ratio(total(sums, x), total(sums, "centres")) for x in ("count", "neighbours")
        )
        labels = self.near.coordinate() | {
            "radius": ("radius", list(self.radii), {"units": self.near.units}),
            "energy": ("energy", list(self.thresholds), {"units": "kcal/mol"}),
            "neighbours": ("neighbours", np.arange(self.most + 1), PURE),
        }
        if self.model is None:
            shares, mean = shares[:, :, 0], mean[:, :, 0]
            del labels["energy"]
        dims = tuple(labels)
        return Result(
            {"probability": (dims, shares, PURE), "mean": (dims[:-1], mean, PURE)}, labels
        )
