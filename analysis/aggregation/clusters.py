"""Clusters of items that are close to each other, and the shares that are bound."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Accumulator, Sums, ratio, tally, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.kernels.contacts import link_molecules
from colmol.analysis.particles.columns import with_columns
from colmol.analysis.particles.geometry import (
    ROUNDING,
    cells_of,
    first_cell,
    require_few_images,
    require_within_half,
)
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_MOST_COMPOSITIONS = 4_000_000


@with_shared_options
def cluster_sizes(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    distance: float,
    by: str = "atom",
    between: str = "centres",
    composition: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the sizes of the clusters that the items of all groups form together.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    distance : float
        Two items are linked up to this distance, in Å.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    between : str, default "centres"
        Measure the distance between the items' "centres", or their nearest "atoms".
    composition : bool, default False
        Also count clusters by their items from each group, of which there must be two.

    Returns
    -------
    xarray.Dataset
        `clusters(size)` is the mean number in a frame, `number_fraction(size)` their share, and
        `mass_fraction(size)` the share of the items that are in them. `mean_size` and
        `weighted_size` are the means of these two distributions, and `largest_size` that of each
        frame's largest cluster. `percolation` is the share of the frames in which a cluster is
        linked to its own image. With `composition`, `number_by_composition` and
        `mass_by_composition` are the two shares by `first_size` and `second_size`. Sizes count
        items, and all are dimensionless. Each variable has a standard error, `<name>_error`.

    Examples
    --------
    From the shell::

        colmol cluster-sizes run.zarr --groups Na Cl --distance 3.5 --composition -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`between`", between, ("centres", "atoms"))
    _require_distance(scope, distance)
    items = Items.of(scope, groups, by)
    if composition and len(items.labels) != 2:
        raise InputError(f"a composition needs two groups, and there are {len(items.labels)}")
    analysis = _Clusters(items, distance, between == "atoms", composition)
    settings = {"groups": groups, "distance": distance, "by": by, "between": between}
    return run_analysis("cluster_sizes", analysis, scope, settings | {"composition": composition})


@with_shared_options
def complexation(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    distance: float,
    by: str = "atom",
    limits: tuple[float, float] = (-0.005, 1.005),
    bins: int = 101,
    segments: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the fraction of the items of each group that is bound to each other group.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    distance : float
        An item is bound if the centre of another is within this distance, in Å.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    limits : (float, float), default (-0.005, 1.005)
        The range of the histogram of the fraction (dimensionless).
    bins : int, default 101
        The number of bins.
    segments : bool, default False
        Also give the fraction at each place along the chains.

    Returns
    -------
    xarray.Dataset
        The bound `fraction(group, partner)`, and `probability(group, partner, share)`, its density
        among the frames. With `segments`, there is `segment_fraction(group, partner, segment)`,
        with places from 1. All are dimensionless. Each variable has a standard error,
        `<name>_error`.

    Examples
    --------
    From the shell::

        colmol complexation run.zarr --distance 6.25 --segments -o out.csv
    """
    scope = Scope.of(trajectory, options)
    _require_distance(scope, distance)
    items, place = Items.of(scope, groups, by), None
    if segments:
        place = by_atom(with_columns(scope.frames), "chain_place")[items.leader]
        if place.max() < 0:
            raise InputError("segments need chains, and no chosen item is in one")
    analysis = _Complexation(items, distance, Axis.of("share", limits, bins), place)
    settings = {"groups": groups, "distance": distance, "by": by, "limits": limits, "bins": bins}
    return run_analysis("complexation", analysis, scope, settings | {"segments": segments})


def _require_distance(scope: Scope, distance: float) -> None:
    require_positive("distance", distance)
    require_within_half("distance", distance, first_cell(scope.frames))


@dataclass(frozen=True)
class _Clusters(Analysis):
    items: Items
    distance: float
    by_atoms: bool
    composition: bool

    def averages(self) -> list[str]:
        shares = ["number_by_composition", "mass_by_composition"] * self.composition
        sizes = ["mean_size", "weighted_size", "largest_size", "percolation"]
        return ["mass_fraction", "number_fraction", "clusters", *shares, *sizes]

    def reduce(self, frames: Frames) -> BlockResult:
        items, n = self.items, len(self.items)
        require_few_images(self.distance, cells_of(frames))
        points = items.positions(frames) if self.by_atoms else items.centres(frames)
        present = frames["present"][:, items.leader] if "present" in frames else True
        group = np.broadcast_to(np.where(present, 0, -1), (len(points), n))
        labels, _, spans = link_molecules(
            points,
            cells_of(frames),
            (items.item if self.by_atoms else np.arange(n)).astype(np.int32),
            np.arange(points.shape[1], dtype=np.int32),
            np.ascontiguousarray(group, np.int32),
            np.zeros(group.shape, bool),
            self.distance * ROUNDING,
            1,
        )
        cluster = labels + (np.arange(len(labels)) * (n + 1) + 1)[:, None]

        def sizes_of(chosen: NDArray[Any]) -> NDArray[np.intp]:
            sizes = np.bincount(chosen.ravel(), minlength=len(labels) * (n + 1))
            return sizes.reshape(-1, n + 1)[:, 1:]

        sizes = sizes_of(cluster)
        sums = totals(largest=sizes.max(axis=1), spans=spans.any(axis=1), frames=[len(labels)])
        size, count = np.unique(sizes[sizes > 0], return_counts=True)
        sums |= tally(size, np.zeros(len(size)), count=count)
        if self.composition:
            first = sizes_of(cluster[:, items.kind == 0])[sizes > 0]
            key = np.column_stack([first, sizes[sizes > 0] - first])
            sums |= tally(key, np.zeros(len(key)), composition=np.ones(len(key), int))
        return BlockResult(sums)

    def finish(self, sums: Sums) -> Result:
        count, n_frames = _dense(sums["count"])[1:], total(sums, "frames")
        size = np.arange(1, len(count) + 1)
        number, mass = ratio(count, count.sum()), ratio(count * size, count @ size)
        found: dict[str, tuple[Any, Any]] = {
            "clusters": ("size", count / n_frames),
            "number_fraction": ("size", number),
            "mass_fraction": ("size", mass),
            "mean_size": ((), ratio(count @ size, count.sum())),
            "weighted_size": ((), ratio(count @ size**2, count @ size)),
            "largest_size": ((), total(sums, "largest") / n_frames),
            "percolation": ((), total(sums, "spans") / n_frames),
        }
        coordinates, shown = {"size": ("size", size, PURE)}, ["mass_fraction", "number_fraction"]
        if self.composition:
            both, dims = _dense(sums["composition"]), ("first_size", "second_size")
            found["number_by_composition"] = (dims, ratio(both, both.sum()))
            held = both * np.indices(both.shape).sum(axis=0)
            found["mass_by_composition"] = (dims, ratio(held, held.sum()))
            coordinates |= {x: (x, np.arange(both.shape[k]), PURE) for k, x in enumerate(dims)}
            shown.append("mass_by_composition")
        return Result({x: (*y, PURE) for x, y in found.items()}, coordinates, {"shown": shown})


def _dense(counts: Accumulator) -> NDArray[np.int64]:
    shape = counts.keys.max(axis=0, initial=1) + 1
    if len(shape) > 1 and shape.prod() > _MOST_COMPOSITIONS:
        raise InputError("the clusters are too large for a table of compositions; leave it out")
    dense = np.zeros(shape, np.int64)
    dense[tuple(counts.keys.T)] = counts.values
    return dense


@dataclass(frozen=True)
class _Complexation(Analysis):
    items: Items
    distance: float
    axis: Axis
    place: NDArray[Any] | None

    def averages(self) -> list[str]:
        return ["fraction", "probability", *([] if self.place is None else ["segment_fraction"])]

    def reduce(self, frames: Frames) -> BlockResult:
        centres, kind, own = self.items.centres(frames), self.items.kind, self.items.leader
        n, census = len(self.items.labels), self.items.census(frames)
        bound = np.zeros((*centres.shape[:2], n), bool)
        reach = self.distance * ROUNDING
        for pairs in close_pairs(centres, centres, frames["cell"], reach, (own, own)):
            bound[pairs.frame, pairs.first, kind[pairs.second]] = True
        count = np.stack([bound[:, kind == k].sum(axis=1) for k in range(n)], axis=1)
        index = self.axis.index(ratio(count, census))
        sums = totals(bound=count, items=census, frames=census > 0)
        sums |= histogram("count", (n, n, self.axis.count), *np.indices((n, n)), index)
        if self.place is not None:
            length, partner = int(self.place.max()) + 1, np.where(bound, np.arange(n), -1)
            sums |= histogram("at", (n, length, n), kind[:, None], self.place[:, None], partner)
            there = np.where(np.isnan(centres[..., 0]), -1, self.place)
            sums |= histogram("segments", (n, length), kind, there)
        return BlockResult(sums)

    def finish(self, sums: Sums) -> Result:
        both = ("group", "partner")
        density = ratio(total(sums, "count"), total(sums, "frames")) / self.axis.width
        variables = {
            "fraction": (both, ratio(total(sums, "bound"), total(sums, "items")), PURE),
            "probability": ((*both, "share"), density, PURE),
        }
        labels = self.items.coordinate("group") | self.items.coordinate("partner")
        if self.place is not None:
            along = ratio(total(sums, "at"), total(sums, "segments")).swapaxes(1, 2)
            variables["segment_fraction"] = ((*both, "segment"), along, PURE)
            labels["segment"] = ("segment", np.arange(along.shape[2]) + 1, PURE)
        return Result(variables, labels | self.axis.coordinates())
