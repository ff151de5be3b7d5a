"""The electric moments of the surroundings of each item."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import radii_of, require_positive
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, counted
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.electric.dipoles import require_moments
from colmol.analysis.kernels.solid_harmonics import HIGHEST_ORDER, sum_moments
from colmol.analysis.particles.extents import widest_range
from colmol.analysis.particles.geometry import first_cell, first_frame, require_within_half, volumes
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


def multipole_distribution(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    radii: Sequence[float],
    order: int = 1,
    by: str = "molecule",
    about_origin: bool = False,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the `probability` density of the multipole moments of spheres with some `radii`.

    A sphere is centred on each item of `groups` (`by` names the items), or with `about_origin` on
    the origin. It holds the items whose centres are within it. Its moment of the `order` l is
    Q_m = Σ (q + μ·∇) r^l C_lm, with Racah's harmonics. The real and imaginary parts for m from 0
    each have `bins` between `limits`, which by default leave room around those of the first frame.
    `mean_square` is the mean of Σ |Q_m|² over m from −l to l, and `outside` the share of the
    samples beyond the limits.

    Example: colmol multipole-distribution run.zarr --radii 6 9 --order 2
    """
    scope = Scope.of(trajectory, options)
    if order not in range(HIGHEST_ORDER + 1):
        raise InputError(f"order={order} must be from 0 to {HIGHEST_ORDER}")
    radii, order = radii_of(radii), int(order)
    require_within_half("radius", max(radii), first_cell(scope.frames))
    require_moments(scope, items := Items.of(scope, groups, by))
    analysis = _Multipoles(items, np.unique(radii), order, about_origin, Axis.of("", (0, 1), 1))
    if limits is None:
        first = np.nan_to_num(analysis.moments(first_frame(scope.frames, Items.READS)))
        reach = 3 * float(np.abs(first).max()) or 1.0
        limits = (-reach, reach)
    analysis = replace(analysis, axis=Axis.of("moment", limits, bins, f"e Å^{order}"))
    settings = {"groups": groups, "radii": list(radii), "order": order, "by": by, "bins": bins}
    more = {"about_origin": about_origin, "limits": limits}
    return run_analysis("multipole_distribution", analysis, scope, {**settings, **more})


def moment_conditions(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    bjerrum_length: float,
    by: str = "atom",
    r_max: float | None = None,
    bins: int = 100,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the two sums of Stillinger and Lovett, which both tend to 1 in an electrolyte.

    The ions are the items of `groups` that `by` names. Over their ordered pairs within r,
    `zeroth_moment` = −⟨Σ q q'⟩/⟨Σ q²⟩ and `second_moment` = −(2π l/3V) ⟨Σ q q' r²⟩, where l is the
    `bjerrum_length`. r takes `bins` steps up to `r_max`, by default half a periodic cell.

    Example: colmol moment-conditions run.zarr --bjerrum-length 7.14
    """
    scope = Scope.of(trajectory, options)
    require_positive("bjerrum_length", bjerrum_length)
    items, reach = Items.of(scope, groups, by), widest_range(scope) if r_max is None else r_max
    require_positive("r_max", reach)
    require_within_half("r_max", reach, first_cell(scope.frames))
    if "charge_state" not in scope.frames and np.abs(items.added(items.charge[None])).max() < 1e-9:
        raise InputError(f"no chosen {by} has a charge")
    axis = Axis.of("r", (0, reach), bins, scope.units())
    settings = {"groups": groups, "bjerrum_length": bjerrum_length, "by": by, "r_max": reach}
    analysis = _Conditions(items, axis, bjerrum_length, scope.cell_shape)
    return run_analysis("moment_conditions", analysis, scope, settings | {"bins": bins})


@dataclass(frozen=True)
class _Multipoles(Analysis):
    items: Items
    radii: Floats
    order: int
    about_origin: bool
    axis: Axis

    reads = Items.READS

    def averages(self) -> list[str]:
        return ["probability", "mean_square"]

    def moments(self, frames: Frames) -> Floats:
        """By frame, sphere's centre, radius and component; NaN about an item that is absent."""
        items, n_radii = self.items, len(self.radii)
        position = items.positions(frames)
        centres = items.mean(position)
        arms = np.ascontiguousarray(position - centres[:, items.item])
        sites = (items.first.astype(np.int64), arms, items.charges(frames))
        dipoles = np.ascontiguousarray(items.point_dipoles(frames))
        middles = np.zeros((len(centres), 1, 3)) if self.about_origin else centres
        shells = np.zeros((*middles.shape[:2], n_radii, 2 * self.order + 2))
        strangers = np.full(middles.shape[1], -1), items.leader
        for pairs in close_pairs(middles, centres, frames["cell"], self.radii[-1], strangers):
            if not len(pairs.frame):
                continue
            some = shells[pairs.frame[0] : pairs.frame[-1] + 1]
            sphere = (pairs.frame - pairs.frame[0]).astype(np.int64) * some.shape[1] + pairs.first
            target = sphere * n_radii + np.searchsorted(self.radii[:-1], pairs.distance)
            rows = target, pairs.frame, pairs.second, pairs.separation
            found = sum_moments(self.order, math.prod(some.shape[:3]), *rows, *sites, dipoles)
            some += found.reshape(some.shape)
        shells[np.isnan(middles[..., 0])] = np.nan
        return np.delete(shells.cumsum(axis=2), 1, axis=3)

    def reduce(self, frames: Frames) -> BlockResult:
        moments = self.moments(frames)
        shape = (*moments.shape[2:], self.axis.count)
        radius, component = np.indices(shape[:2])
        squares = np.nan_to_num(moments) ** 2 * np.where(component, 2, 1)
        return BlockResult(
            counted("count", shape, radius, component, self.axis.index(moments))
            | totals(
                square=squares.sum(axis=3).sum(axis=1),
                spheres=np.isfinite(moments[:, :, 0, 0]).sum(axis=1),
            )
        )

    def finish(self, sums: Sums) -> Result:
        spheres, units = total(sums, "spheres"), self.axis.units
        share, each = ratio(total(sums, "count"), spheres), ("radius", "component")
        names = [f"{x} {m}" for m in range(self.order + 1) for x in ("real", "imaginary")]
        square = ratio(total(sums, "square"), spheres)
        return Result(
            {
                "probability": (
                    (*each, "moment"),
                    share / self.axis.width,
                    {"units": f"1/({units})"},
                ),
                "mean_square": ("radius", square, {"units": f"({units})^2"}),
                "outside": (each, 1 - share.sum(axis=2), PURE),
            },
            {
                "radius": ("radius", self.radii, {"units": "Å"}),
                "component": ("component", names[:1] + names[2:], PURE),
            }
            | self.axis.coordinates(),
        )


@dataclass(frozen=True)
class _Conditions(Analysis):
    items: Items
    axis: Axis
    bjerrum_length: float
    shape: str

    reads = (*Analysis.reads, "box", "charge_state")

    def averages(self) -> list[str]:
        return ["zeroth_moment", "second_moment"]

    def reduce(self, frames: Frames) -> BlockResult:
        centres, own, n = self.items.centres(frames), self.items.leader, self.axis.count
        charge = np.where(
            np.isnan(centres[..., 0]), 0, self.items.added(self.items.charges(frames))
        )
        ions = np.where(charge[..., None] == 0, np.nan, centres)
        zeroth, second = np.zeros((2, len(centres), n))
        for pairs in close_pairs(ions, ions, frames["cell"], self.axis.high, (own, own)):
            distance, frame = pairs.distance, pairs.frame.astype(np.int64)
            cell = frame * n + np.minimum(distance / self.axis.width, n - 1).astype(np.int64)
            product = charge[frame, pairs.first] * charge[frame, pairs.second]
            zeroth += np.bincount(cell, product, zeroth.size).reshape(-1, n)
            second += np.bincount(cell, product * distance**2, second.size).reshape(-1, n)
        second /= volumes(frames, self.shape)[:, None]
        squares = (charge**2).sum(axis=1)
        return BlockResult(totals(zeroth=zeroth, second=second, own=squares, frames=[len(centres)]))

    def finish(self, sums: Sums) -> Result:
        scale = -2 * math.pi * self.bjerrum_length / 3 / total(sums, "frames")
        zeroth = -ratio(total(sums, "zeroth").cumsum(), total(sums, "own"))
        return Result(
            {
                "zeroth_moment": ("r", zeroth, PURE),
                "second_moment": ("r", scale * total(sums, "second").cumsum(), PURE),
            },
            {"r": ("r", self.axis.edges[1:], {"units": self.axis.units})},
        )
