"""How items are turned, relative to the axes of the cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy.special import lpmv

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import numbers_of
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram, weighted_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.vectors import dot, unit
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_XYZ = ["x", "y", "z"]
_HIGHEST_ORDER = 16


@with_shared_options
def orientation_distribution(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    quantity: str = "axes",
    by: str = "molecule",
    limits: tuple[float, float] = (-1.0, 1.0),
    bins: int = 100,
    direction: Sequence[float] = (0.0, 0.0, 1.0),
    azimuths: tuple[float, float] = (0.0, 360.0),
    azimuth_bins: int = 36,
    order: int = 4,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return how items are oriented relative to the axes of the cell.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    quantity : str, default "axes"
        "axes" takes the cosine between each of an item's own axes and each of the cell's; "dipole"
        that between its dipole and `direction`; "polar" the cosine and the azimuth of its own z
        axis. "harmonics" gives no distribution, but the means of Racah's spherical harmonics C_lm
        of that axis.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    limits : (float, float), default (-1.0, 1.0)
        The range of the cosine (dimensionless).
    bins : int, default 100
        The number of bins of the cosine.
    direction : sequence of float, default (0.0, 0.0, 1.0)
        The vector that dipoles are compared with (dimensionless, of any length).
    azimuths : (float, float), default (0.0, 360.0)
        The range of the azimuth, in degrees.
    azimuth_bins : int, default 36
        The number of bins of the azimuth.
    order : int, default 4
        The highest l of the harmonics, from 1 to 16.

    Returns
    -------
    xarray.Dataset
        For "axes", the density `probability(group, own_axis, cell_axis, cosine)` and the mean of
        these nine, `symmetrized(group, cosine)`. For "dipole", `probability(group, cosine)` and the
        `mean(group)` cosine. For "polar", `probability(group, cosine, azimuth)` in 1/degree. For
        "harmonics", `harmonic(group, lm, part)`, the real and imaginary parts for l from 1 and m
        from 0. The others are dimensionless. Each variable has a standard error, `<name>_error`.

    Notes
    -----
    Racah's harmonics are C_lm = √(4π / (2l + 1)) Y_lm, with the Condon-Shortley phase.

    Examples
    --------
    From the shell::

        colmol orientation-distribution run.zarr --quantity dipole --bins 20 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, ("axes", "dipole", "polar", "harmonics"))
    items, cosine = Items.of(scope, groups, by), Axis.of("cosine", limits, bins)
    settings: dict[str, Any] = {"groups": groups, "quantity": quantity, "by": by}
    settings |= {"limits": limits, "bins": bins}
    analysis: Analysis
    if quantity == "harmonics":
        if order not in range(1, _HIGHEST_ORDER + 1):
            raise InputError(f"order={order} must be from 1 to {_HIGHEST_ORDER}")
        analysis, settings["order"] = _Harmonics(items, int(order)), order
    elif quantity == "polar":
        analysis = _Polar(items, cosine, Axis.of("azimuth", azimuths, azimuth_bins, "degree"))
    elif quantity == "dipole":
        direction = numbers_of("the direction", direction)
        if len(direction) != 3 or not (length := math.hypot(*direction)):
            raise InputError(f"direction={direction} must be three numbers, and not all 0")
        analysis = _Dipoles(items, cosine, np.array(direction) / length)
        settings["direction"] = list(direction)
    else:
        analysis = _Axes(items, cosine)
    return run_analysis("orientation_distribution", analysis, scope, settings)


def _axes(items: Items, frames: Frames) -> Floats:
    axes = items.axes(frames)
    if "present" not in frames:
        return axes
    return np.where(frames["present"][:, items.leader, None, None], axes, np.nan)


@dataclass(frozen=True)
class _Axes(Analysis):
    items: Items
    cosine: Axis

    reads = (*Analysis.reads, "orientation")

    def averages(self) -> list[str]:
        return ["probability", "symmetrized"]

    def reduce(self, frames: Frames) -> BlockResult:
        index, three = self.cosine.index(_axes(self.items, frames)), np.arange(3)
        shape = (len(self.items.labels), 3, 3, self.cosine.count)
        return BlockResult(
            histogram("count", shape, self.items.kind[:, None, None], three[:, None], three, index)
            | totals(items=self.items.census(frames))
        )

    def finish(self, sums: Sums) -> Result:
        density = ratio(total(sums, "count"), total(sums, "items")) / self.cosine.width
        return Result(
            {
                "probability": (("group", "own_axis", "cell_axis", "cosine"), density, PURE),
                "symmetrized": (("group", "cosine"), density.mean(axis=(1, 2)), PURE),
            },
            {name: (name, _XYZ, PURE) for name in ("own_axis", "cell_axis")}
            | self.items.coordinate("group")
            | self.cosine.coordinates(),
        )


@dataclass(frozen=True)
class _Dipoles(Analysis):
    items: Items
    cosine: Axis
    direction: Floats

    reads = Items.READS

    def averages(self) -> list[str]:
        return ["probability", "mean"]

    def reduce(self, frames: Frames) -> BlockResult:
        dipoles = self.items.dipoles(frames)
        cosine = dot(unit(dipoles), self.direction)
        kind, n = np.where(np.isnan(cosine), -1, self.items.kind), len(self.items.labels)
        return BlockResult(
            histogram("count", (n, self.cosine.count), kind, self.cosine.index(cosine))
            | histogram("items", (n,), kind)
            | weighted_histogram(
                "cosine", (n,), kind, frame=np.arange(len(kind))[:, None], weights=cosine
            )
        )

    def finish(self, sums: Sums) -> Result:
        items = total(sums, "items")
        density = ratio(total(sums, "count"), items) / self.cosine.width
        return Result(
            {
                "probability": (("group", "cosine"), density, PURE),
                "mean": ("group", ratio(total(sums, "cosine"), items), PURE),
            },
            self.items.coordinate("group") | self.cosine.coordinates(),
        )


@dataclass(frozen=True)
class _Polar(Analysis):
    items: Items
    cosine: Axis
    azimuth: Axis

    reads = (*Analysis.reads, "orientation")

    def averages(self) -> list[str]:
        return ["probability"]

    def reduce(self, frames: Frames) -> BlockResult:
        x, y, z = np.moveaxis(_axes(self.items, frames)[:, :, 2], -1, 0)
        angle = (np.degrees(np.arctan2(y, x)) - self.azimuth.low) % 360 + self.azimuth.low
        shape = (len(self.items.labels), self.cosine.count, self.azimuth.count)
        indices = self.items.kind, self.cosine.index(z), self.azimuth.index(angle)
        return BlockResult(
            histogram("count", shape, *indices) | totals(items=self.items.census(frames))
        )

    def finish(self, sums: Sums) -> Result:
        share = ratio(total(sums, "count"), total(sums, "items"))
        density = share / (self.cosine.width * self.azimuth.width)
        return Result(
            {"probability": (("group", "cosine", "azimuth"), density, {"units": "1/degree"})},
            self.items.coordinate("group") | self.cosine.coordinates() | self.azimuth.coordinates(),
        )


@dataclass(frozen=True)
class _Harmonics(Analysis):
    items: Items
    order: int

    reads = (*Analysis.reads, "orientation")

    def averages(self) -> list[str]:
        return ["harmonic"]

    @property
    def _indices(self) -> list[tuple[int, int]]:
        return [(degree, m) for degree in range(1, self.order + 1) for m in range(degree + 1)]

    def reduce(self, frames: Frames) -> BlockResult:
        x, y, z = np.moveaxis(_axes(self.items, frames)[:, :, 2], -1, 0)
        angle, n = np.arctan2(y, x), len(self.items.labels)
        cell = np.arange(len(z))[:, None] * n + self.items.kind
        sums = np.empty((len(z), n, len(self._indices), 2))
        for k, (degree, m) in enumerate(self._indices):
            size = lpmv(m, degree, z.clip(-1, 1)) / math.sqrt(math.perm(degree + m, 2 * m))
            for part, wave in enumerate((np.cos, np.sin)):
                values = np.nan_to_num(size * wave(m * angle))
                sums[:, :, k, part] = np.bincount(cell.ravel(), values.ravel()).reshape(-1, n)
        return BlockResult(totals(harmonic=sums, items=self.items.census(frames)))

    def finish(self, sums: Sums) -> Result:
        means = ratio(total(sums, "harmonic"), total(sums, "items"))
        return Result(
            {"harmonic": (("group", "lm", "part"), means, PURE)},
            self.items.coordinate("group")
            | {
                "lm": ("lm", [f"{degree},{m}" for degree, m in self._indices], PURE),
                "part": ("part", ["real", "imaginary"], PURE),
            },
        )
