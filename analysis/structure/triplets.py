"""The correlation of three items."""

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
from colmol.analysis.particles.geometry import cells_of, volumes
from colmol.analysis.particles.neighbourhood import (
    Neighbourhood,
    chosen,
    require_cosines,
    with_one_centre,
)
from colmol.analysis.particles.vectors import cosine
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def triplet_correlation(
    trajectory: Trajectory,
    first: str,
    second: str,
    third: str,
    *,
    by: str = "atom",
    pair_limits: tuple[float, float],
    pair_bins: int = 1,
    limits: tuple[float, float] | None = None,
    bins: int = 20,
    cosines: tuple[float, float] = (-1.0, 1.0),
    angle_bins: int = 20,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return g₃ / g₂, the density of a third item beside a pair.

    It is relative to the mean density of those third items that are not the pair itself.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    first : str
        A selection of the items at the vertex.
    second : str
        A selection of the items that form a pair with the first.
    third : str
        A selection of the items that are counted beside the pair.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    pair_limits : (float, float)
        The range of the separation of the first two, in Å.
    pair_bins : int, default 1
        The number of bins of that separation.
    limits : (float, float), optional
        The range of the distance r from the first to the third, in Å. By default it is from 0 to
        half the first cell, or to the radius that holds 2000 items if that is less.
    bins : int, default 20
        The number of bins of r.
    cosines : (float, float), default (-1.0, 1.0)
        The range of the cosine of the angle at the first item (dimensionless).
    angle_bins : int, default 20
        The number of bins of the angle's cosine.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `g(separation, r, cosine)` and `count(separation, r, cosine)`, the triplets in a bin over
        all frames. Both are dimensionless; `separation` and `r` are in Å. The standard error is
        `g_error`.

    Notes
    -----
    With n the third items that a pair leaves, and V the volume of its frame,

        g = count / (shell volume × Δcos θ / 2 × Σ_pairs n / V).

    Examples
    --------
    From the shell::

        colmol triplet-correlation run.zarr --first O --second O --third O \\
            --pair-limits 2.5 3 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    pairs, thirds = (
        Neighbourhood.of(scope, x, first, by, beyond_half=beyond_half) for x in (second, third)
    )
    separation = pairs.distances(pair_limits, pair_bins, "separation")
    distance, angle = thirds.distances(limits, bins), Axis.of("cosine", cosines, angle_bins)
    require_cosines(angle)
    pairs.require_reach(max(separation.high, distance.high))
    settings = {
        **{"first": first, "second": second, "third": third, "by": by},
        **{"pair_limits": list(pair_limits), "pair_bins": pair_bins},
        **{"limits": [distance.low, distance.high], "bins": bins},
        **{"cosines": list(cosines), "angle_bins": angle_bins, "beyond_half": beyond_half},
    }
    analysis = _Triplets(pairs, thirds, separation, distance, angle)
    return run_analysis("triplet_correlation", analysis, scope, settings)


@dataclass(frozen=True)
class _Triplets(Analysis):
    pairs: Neighbourhood
    thirds: Neighbourhood
    separation: Axis
    distance: Axis
    angle: Axis

    reads = (*Analysis.reads, "box")

    def averages(self) -> list[str]:
        return ["g"]

    def reduce(self, frames: Frames) -> BlockResult:
        cells, points = cells_of(frames), self.thirds.points(frames)
        (firsts, seconds), thirds = self.pairs.identities, self.thirds.identities[1]
        n_thirds = self.thirds.others.census(frames)[:, 0]
        first_is_third, second_is_third = np.isin(firsts, thirds), np.isin(seconds, thirds)
        counts = empty_histogram(self.separation.count, self.distance.count, self.angle.count)
        possible = empty_histogram(len(cells), self.separation.count)
        for close in self.pairs.pairs(self.pairs.points(frames), cells, self.separation.high):
            pairs = chosen(close, self.separation.index(close.distance) >= 0)
            if not len(pairs.frame):
                continue
            left = (
                n_thirds[pairs.frame] - first_is_third[pairs.first] - second_is_third[pairs.second]
            )
            np.add.at(possible, (pairs.frame, self.separation.index(pairs.distance)), left)
            for found in self.thirds.beside(pairs, points, cells, self.distance.high):
                for one, other in with_one_centre(pairs, found):
                    distinct = seconds[one.second] != thirds[other.second]
                    add_counts(
                        counts,
                        np.where(distinct, self.separation.index(one.distance), -1),
                        self.distance.index(other.distance),
                        self.angle.index(cosine(one.separation, other.separation)),
                    )
        density = possible / volumes(frames, self.pairs.cell_shape)[:, None]
        return BlockResult(totals(count=[counts], density=density))

    def finish(self, sums: Sums) -> Result:
        counts, dims = total(sums, "count"), ("separation", "r", "cosine")
        sizes = self.distance.shells()[:, None] * self.angle.width / 2
        return Result(
            {
                "g": (dims, ratio(counts, total(sums, "density")) / sizes, PURE),
                "count": (dims, counts, PURE),
            },
            self.separation.coordinates() | self.distance.coordinates() | self.angle.coordinates(),
        )
