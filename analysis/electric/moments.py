"""The electric moments of the surroundings of each item."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import radii_of, require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram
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


@with_shared_options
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
    """Return the distributions of the electric multipole moments of spheres.

    A sphere is centred on each item, and holds the items whose centres are within it.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    radii : sequence of float
        The radii of the spheres, in Å.
    order : int, default 1
        The order l of the moment: 0 for the charge, 1 for the dipole, and so on.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    about_origin : bool, default False
        Centre the spheres on the origin instead.
    limits : (float, float), optional
        The range of each component, in e Å^l. By default it leaves room around those of the first
        frame.
    bins : int, default 100
        The number of bins.

    Returns
    -------
    xarray.Dataset
        The density `probability(radius, component, moment)`, in 1/(e Å^l), of the real and
        imaginary parts for m from 0. `mean_square(radius)`, in (e Å^l)², is the mean of Σ |Q_m|²
        over m from −l to l. `outside(radius, component)` is the share of the samples beyond the
        limits. The standard errors are `probability_error` and `mean_square_error`.

    Notes
    -----
    With Racah's spherical harmonics C_lm, the charges q and point dipoles μ of a sphere give

        Q_m = Σ (q + μ·∇) r^l C_lm.

    Examples
    --------
    From the shell::

        colmol multipole-distribution run.zarr --radii 6 9 --order 2 -o out.csv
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


@with_shared_options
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

    The ions are the items of the groups.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    bjerrum_length : float
        The Bjerrum length l, in Å.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    r_max : float, optional
        The largest r, in Å; by default half a periodic cell, or the distance across a closed one.
    bins : int, default 100
        The number of steps of r.

    Returns
    -------
    xarray.Dataset
        `zeroth_moment(r)` and `second_moment(r)`, which are dimensionless; `r` is in Å. Each
        variable has a standard error, `<name>_error`.

    Notes
    -----
    Over the ordered pairs of ions within r, with charges q and q' in e at a distance s,

        zeroth_moment = −⟨Σ q q'⟩ / ⟨Σ q²⟩
        second_moment = −(2π l / 3) ⟨Σ q q' s² / V⟩

    References
    ----------
    .. [1] F. H. Stillinger and R. Lovett, J. Chem. Phys. 49, 1991 (1968).

    Examples
    --------
    From the shell::

        colmol moment-conditions run.zarr --bjerrum-length 7.14 -o out.csv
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
            histogram("count", shape, radius, component, self.axis.index(moments))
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
