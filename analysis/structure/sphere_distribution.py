"""The distribution of pairs that are projected on a sphere."""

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
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.analysis.particles.neighbourhood import Neighbourhood, Points
from colmol.analysis.particles.vectors import unit
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def sphere_distribution(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "atom",
    centre: str | None = None,
    bins: int = 90,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the pair distribution of items that are projected on a sphere.

    The angle of a pair is that between its two items as seen from the centre.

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
    centre : str, optional
        A selection of the one item at the centre; by default the centre is the origin.
    bins : int, default 90
        The number of bins from 0° to 180°.

    Returns
    -------
    xarray.Dataset
        `g(pair, angle)`, the running `coordination(pair, angle)`, and `count(pair, angle)`, the
        pairs in a bin over all frames. All are dimensionless. `angle`, `angle_low` and `angle_high`
        are the centre and the edges of a bin, in degrees. The standard errors are `g_error` and
        `coordination_error`.

    Notes
    -----
    With P the ordered pairs that could be counted in all frames, a bin from θ₁ to θ₂ has

        g = count / (P (cos θ₁ − cos θ₂) / 2),

    which is 1 for items that are spread at random.

    Examples
    --------
    From the shell::

        colmol sphere-distribution run.zarr --groups ion --centre "index 0" -o out.csv
    """
    scope = Scope.of(trajectory, options)
    near = Neighbourhood.of(scope, groups, around, by, beyond_half=True)
    middle = None if centre is None else Items.of(scope, centre, by)
    if middle is not None and len(middle) != 1:
        raise InputError(f"the centre must be one {by}, but '{centre}' holds {len(middle)}")
    analysis = _OnSphere(near, middle, Axis.of("angle", (0, 180), bins, "degree"))
    settings = {"groups": groups, "around": around, "by": by, "centre": centre, "bins": bins}
    return run_analysis("sphere_distribution", analysis, scope, settings)


@dataclass(frozen=True)
class _OnSphere(Analysis):
    near: Neighbourhood
    middle: Items | None
    axis: Axis

    def averages(self) -> list[str]:
        return ["g", "coordination"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, cells = self.near, cells_of(frames)
        middle = self.middle.centres(frames) if self.middle else np.zeros((len(cells), 1, 3))
        points = Points(*(_directions(middle, x, cells) for x in near.points(frames)))
        counts = empty_histogram(near.n_kinds, self.axis.count)
        for pairs in near.pairs(points, np.zeros_like(cells), 1e9):
            angle = np.degrees(2 * np.arcsin(np.minimum(pairs.distance / 2, 1)))
            add_counts(counts, near.kinds(pairs), self.axis.index(angle))
        n_centres, n_pairs = near.census(points)
        return BlockResult(totals(count=[counts], centres=n_centres, pairs=n_pairs))

    def finish(self, sums: Sums) -> Result:
        counts, dims = total(sums, "count"), ("pair", "angle")
        shares = -np.diff(np.cos(np.radians(self.axis.edges))) / 2
        return Result(
            {
                "g": (dims, ratio(counts, total(sums, "pairs")) / shares, PURE),
                "coordination": (dims, ratio(counts.cumsum(axis=1), total(sums, "centres")), PURE),
                "count": (dims, counts, PURE),
            },
            self.near.coordinate() | self.axis.coordinates(),
        )


def _directions(middle: Floats, points: Floats, cells: Floats) -> Floats:
    """An item at the middle has no direction, and so counts as absent."""
    directions = np.full_like(points, np.nan)
    for pairs in close_pairs(
        middle, points, cells, np.inf, (np.ones(1), np.zeros(points.shape[1]))
    ):
        directions[pairs.frame, pairs.second] = unit(pairs.separation)
    return directions
