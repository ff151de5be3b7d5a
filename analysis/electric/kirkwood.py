"""How the dipoles within a sphere follow the one at its centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, merged, ratio, total, totals
from colmol.analysis.core.arguments import radii_of
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, add_counts, empty_histogram, weighted_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles import neighbourhood
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Groups
from colmol.analysis.particles.neighbourhood import Neighbourhood
from colmol.analysis.particles.vectors import dot, unit
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_COMPONENTS = ("total", "parallel", "perpendicular")


@with_shared_options
def kirkwood_factor(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "molecule",
    quantity: str = "dipole",
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distance-dependent Kirkwood factor.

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
    quantity : str, default "dipole"
        The vector μ of an item: its "dipole", or its own z "axis".
    limits : (float, float), optional
        The range of the distance, in Å. By default it is from 0 to half the first cell, or to the
        radius that holds 2000 items if that is less.
    bins : int, default 100
        The number of bins of the distance.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        The dimensionless `factor(group, r)` for each group of central items. `r`, `r_low` and
        `r_high` are the centre and the edges of a bin, in Å. The standard error is `factor_error`.

    Notes
    -----
    The factor is ⟨μ·M⟩ / ⟨μ²⟩. M holds the central dipole μ, and those of all the groups within
    `r_high` of it.

    References
    ----------
    .. [1] J. G. Kirkwood, J. Chem. Phys. 7, 911 (1939).

    Examples
    --------
    From the shell::

        colmol kirkwood-factor run.zarr --limits 0 9 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, ("dipole", "axis"))
    near = Neighbourhood.of(scope, groups, around, by, beyond_half=beyond_half)
    axis = near.distances(limits, bins)
    near.require_reach(axis.high)
    if quantity == "dipole":
        _require_dipoles(scope, near)
    settings = {
        **{"groups": groups, "around": around, "by": by, "quantity": quantity},
        **{"limits": [axis.low, axis.high], "bins": bins, "beyond_half": beyond_half},
    }
    return run_analysis("kirkwood_factor", _Kirkwood(near, quantity, axis), scope, settings)


@with_shared_options
def orientation_polarization(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    radii: Sequence[float],
    around: Groups = None,
    by: str = "molecule",
    quantity: str = "parallel",
    limits: tuple[float, float] = (-10.0, 10.0),
    bins: int = 100,
    scaled: bool = False,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distribution of M / |μ|, the dipole of a sphere over that at its centre.

    M is the dipole of the groups within a radius of a central dipole μ, with μ itself.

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
    around : str, sequence of str or dict of str by label, optional
        The groups of central items; by default the same as `groups`.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    quantity : str, default "parallel"
        The "total" length of M, or its part that is "parallel" or "perpendicular" to μ.
    limits : (float, float), default (-10.0, 10.0)
        The range of the histogram: dimensionless, or in 1/Å^1.5 if it is scaled.
    bins : int, default 100
        The number of bins.
    scaled : bool, default False
        Divide M by radius^(3/2).
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        The density `probability(group, radius, polarization)`, the `mean(group, radius)`, and
        `perpendicular(group, radius, polarization)`, the mean of that part in each bin. They are
        dimensionless; if scaled, the density is in Å^1.5 and the others in 1/Å^1.5. Each variable
        has a standard error, `<name>_error`.

    Examples
    --------
    From the shell::

        colmol orientation-polarization run.zarr --radii 4 8 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, _COMPONENTS)
    near = Neighbourhood.of(scope, groups, around, by, beyond_half=beyond_half)
    reaches = radii_of(radii)
    near.require_reach(max(reaches))
    _require_dipoles(scope, near)
    units = f"1/{near.units}^1.5" if scaled and near.units != "1" else "1"
    analysis = _Polarization(
        near, quantity, reaches, Axis.of("polarization", limits, bins, units), scaled
    )
    settings = {
        **{"groups": groups, "radii": list(reaches), "around": around, "by": by},
        **{"quantity": quantity, "limits": list(limits), "bins": bins, "scaled": scaled},
        "beyond_half": beyond_half,
    }
    return run_analysis("orientation_polarization", analysis, scope, settings)


def _require_dipoles(scope: Scope, near: Neighbourhood) -> None:
    items = near.centres
    charged = items.charge.any() or "charge_state" in scope.frames
    if not (
        (charged and len(items.members) > len(items))
        or items.dipole.any()
        or "induced_dipole" in scope.frames
    ):
        raise InputError(
            "these items have no dipoles; take the molecules or bodies of a run's store"
        )


def _vectors(near: Neighbourhood, frames: Frames, quantity: str) -> tuple[Floats, Floats]:
    own = neighbourhood.directions(near.centres, frames, quantity)
    alike = near.others is near.centres
    return own, own if alike else neighbourhood.directions(near.others, frames, quantity)


@dataclass(frozen=True)
class _Kirkwood(Analysis):
    near: Neighbourhood
    quantity: str
    axis: Axis

    reads = neighbourhood.READS

    def averages(self) -> list[str]:
        return ["factor"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, points, kind = self.near, self.near.points(frames), self.near.centres.kind
        own, other = _vectors(near, frames, self.quantity)
        shape, rows = (near.shape[0], self.axis.count), np.arange(len(own))[:, None]
        there = np.where(np.isnan(points.centres[..., 0]), -1, kind)
        squares = weighted_histogram("square", shape[:1], there, frame=rows, weights=dot(own, own))
        parts = [squares, totals(product=np.zeros((1, *shape)))]
        for pairs in near.pairs(points, cells_of(frames), self.axis.high):
            products = dot(own[pairs.frame, pairs.first], other[pairs.frame, pairs.second])
            place = kind[pairs.first], self.axis.index(np.maximum(pairs.distance, self.axis.low))
            frame = pairs.frame - pairs.frame.min()
            parts.append(
                weighted_histogram("product", shape, *place, frame=frame, weights=products)
            )
        return BlockResult(merged(parts))

    def finish(self, sums: Sums) -> Result:
        factor = 1 + ratio(total(sums, "product").cumsum(axis=1), total(sums, "square"))
        return Result(
            {"factor": (("group", "r"), factor, PURE)},
            self.near.centres.coordinate("group") | self.axis.coordinates(),
        )


@dataclass(frozen=True)
class _Polarization(Analysis):
    near: Neighbourhood
    quantity: str
    radii: tuple[float, ...]
    axis: Axis
    scaled: bool

    reads = neighbourhood.READS

    def averages(self) -> list[str]:
        return ["probability", "mean", "perpendicular"]

    def reduce(self, frames: Frames) -> BlockResult:
        parts = self._components(frames)
        values, shape = parts[self.quantity], (self.near.shape[0], len(self.radii), self.axis.count)
        kind = np.where(np.isnan(values), -1, self.near.centres.kind[:, None])
        place = kind, np.arange(len(self.radii)), self.axis.index(values)
        counts, centres = empty_histogram(*shape), empty_histogram(*shape[:2])
        add_counts(counts, *place)
        add_counts(centres, *place[:2])
        rows = np.arange(len(values))[:, None, None]
        return BlockResult(
            totals(count=[counts], centres=[centres])
            | weighted_histogram("sum", shape[:2], *place[:2], frame=rows, weights=values)
            | weighted_histogram(
                "across", shape, *place, frame=rows, weights=parts["perpendicular"]
            )
        )

    def finish(self, sums: Sums) -> Result:
        counts, centres = total(sums, "count"), total(sums, "centres")
        dims, own = ("group", "radius", "polarization"), {"units": self.axis.units}
        inverse = {"units": self.axis.units.removeprefix("1/")}
        return Result(
            {
                "probability": (dims, ratio(counts, centres) / self.axis.width, inverse),
                "mean": (dims[:2], ratio(total(sums, "sum"), centres), own),
                "perpendicular": (dims, ratio(total(sums, "across"), counts), own),
            },
            self.near.centres.coordinate("group")
            | {"radius": ("radius", list(self.radii), {"units": self.near.units})}
            | self.axis.coordinates(),
        )

    def _components(self, frames: Frames) -> dict[str, Floats]:
        """By frame, centre and radius; NaN for a centre that is absent or has no dipole."""
        near, points, rising = self.near, self.near.points(frames), np.sort(self.radii)
        own, other = _vectors(near, frames, "dipole")
        shells = np.zeros((3, *own.shape[:2], len(rising)))
        for pairs in near.pairs(points, cells_of(frames), rising[-1]):
            shell = np.searchsorted(rising[:-1], pairs.distance)
            place = np.ravel_multi_index((pairs.frame, pairs.first, shell), shells.shape[1:])
            for sums, dipoles in zip(shells, other[pairs.frame, pairs.second].T, strict=True):
                np.add.at(sums.ravel(), place, dipoles)
        within = np.moveaxis(shells.cumsum(axis=-1), 0, -1)[
            :, :, np.searchsorted(rising, self.radii)
        ]
        direction = unit(own)[:, :, None]
        length = dot(own[:, :, None], direction)
        scale = length * (np.power(self.radii, 1.5) if self.scaled else 1)
        moment = (within + own[:, :, None]) / scale[..., None]
        across = np.linalg.norm(np.cross(moment, direction), axis=-1)
        found = np.linalg.norm(moment, axis=-1), dot(moment, direction), across
        return dict(zip(_COMPONENTS, found, strict=True))
