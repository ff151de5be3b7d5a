"""Means and distributions of the sizes and the shapes of polymers."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import Range
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.geometry import first_box, first_frame, first_middle
from colmol.analysis.particles.items import Groups
from colmol.analysis.polymers.chains import Polymers, added_by_column
from colmol.analysis.polymers.conformations import (
    CENTRES,
    LENGTHS,
    RANGES,
    Conformations,
    units_of,
    unmet_requirement,
)
from colmol.analysis.polymers.persistence import persistence_lengths
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_QUANTITIES = (*LENGTHS, *RANGES, *CENTRES)


@with_shared_options
def polymer_sizes(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    by: str = "chain",
    each: bool = False,
    mass_weighted: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the mean sizes and shapes of polymers, and the persistence lengths of chains.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        Selections of polymers; by default their types.
    by : str, default "chain"
        What a polymer is: a "chain", a "molecule", an "assembly" such as a network, or a whole
        "group".
    each : bool, default False
        Give every polymer its own row.
    mass_weighted : bool, default False
        Weight the beads by their masses in centres and radii of gyration.

    Returns
    -------
    xarray.Dataset
        By `group`, the mean of every quantity of `polymer_distribution` that these polymers have.
        In Å, these are `bond_length`, `end_to_end`, `gyration_radius` (also with _x, _y, _z and
        _xy), `smallest_extent`, `middle_extent` and `largest_extent`, each also as its root mean
        square `<name>_rms`, and `centre` with _x, _y and _z. The `angle` is in degrees, and
        `cosine`, `shape_ratio`, `anisotropy`, `toroidicity` and `ionization` are dimensionless.
        Chains get `persistence_length_by_angle`, `persistence_length_by_end_to_end` and
        `persistence_length_by_gyration_radius`, in Å. Each variable has a standard error,
        `<name>_error`.

    Notes
    -----
    The first persistence length is b / (1 − ⟨cos θ⟩), with b the mean bond length and θ the angle
    between the directions of successive bonds. The others are those of the worm-like chain with the
    same mean square end-to-end distance or radius of gyration, and are NaN for a chain that is as
    extended as a rod.

    References
    ----------
    .. [1] O. Kratky and G. Porod, Recl. Trav. Chim. Pays-Bas 68, 1106 (1949).
    .. [2] H. Benoit and P. Doty, J. Phys. Chem. 57, 958 (1953).

    Examples
    --------
    From the shell::

        colmol polymer-sizes run.zarr -o sizes.csv
    """
    scope = Scope.of(trajectory, options)
    polymers = Polymers.of(scope, groups, by, each, mass_weighted)
    units = {x: units_of(x, scope) for x in _QUANTITIES if not unmet_requirement(x, polymers, by)}
    settings = {"groups": groups, "by": by, "each": each, "mass_weighted": mass_weighted}
    return run_analysis("polymer_sizes", _Sizes(polymers, units), scope, settings)


@with_shared_options
def polymer_distribution(
    trajectory: Trajectory,
    quantity: str,
    groups: Groups = None,
    *,
    by: str = "chain",
    each: bool = False,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    mass_weighted: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distribution of a size or shape that each polymer has once in each frame.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    quantity : str
        One of the lengths "bond_length" (the root mean square within the polymer), "end_to_end",
        "gyration_radius", the same with _x, _y, _z or _xy, and "smallest_extent", "middle_extent"
        or "largest_extent", any of them perhaps with _squared; or "angle" or "cosine" (means within
        the chain), "shape_ratio", "anisotropy", "toroidicity", "ionization", or "centre_x",
        "centre_y" or "centre_z".
    groups : str, sequence of str or dict of str by label, optional
        Selections of polymers; by default their types.
    by : str, default "chain"
        What a polymer is: a "chain", a "molecule", an "assembly" such as a network, or a whole
        "group".
    each : bool, default False
        Give every polymer its own row.
    limits : (float, float), optional
        The range of the histogram, in the units of the quantity: Å, Å², degrees or dimensionless.
        For a length it reaches by default to three times the largest of the first frame.
    bins : int, default 100
        The number of bins.
    mass_weighted : bool, default False
        Weight the beads by their masses in centres and radii of gyration.

    Returns
    -------
    xarray.Dataset
        The density `probability(group, <quantity>)`, in the inverse units of the quantity, and
        `count`, the samples in each bin. `outside(group)` is the share of the samples beyond the
        limits; `mean(group)` and `rms(group)`, in the quantity's units, include these. The standard
        errors are `probability_error`, `mean_error` and `rms_error`.

    Notes
    -----
    The extents are the square roots of the eigenvalues a ≤ b ≤ c of the gyration tensor. With the
    unit vectors u of successive bonds, a straight chain has the angle 180° and the cosine 1, and

        shape_ratio = (end_to_end / gyration_radius)²
        anisotropy = 1.5 (a² + b² + c²) / (a + b + c)² − 0.5
        toroidicity = |Σ uᵢ × uᵢ₊₁| / Σ |uᵢ × uᵢ₊₁|

    Examples
    --------
    From the shell::

        colmol polymer-distribution run.zarr --quantity end_to_end --limits 0 80 -o ends.csv
    """
    require_choice("`quantity`", quantity, (*_QUANTITIES, *(f"{x}_squared" for x in LENGTHS)))
    scope = Scope.of(trajectory, options)
    polymers = Polymers.of(scope, groups, by, each, mass_weighted)
    if lack := unmet_requirement(quantity.removesuffix("_squared"), polymers, by):
        raise InputError(f"the quantity {quantity} needs {lack}")
    limits = _usual_limits(quantity, polymers, scope) if limits is None else limits
    axis = Axis.of(quantity, limits, bins, units_of(quantity, scope))
    settings: dict[str, Any] = {"quantity": quantity, "groups": groups, "by": by, "each": each}
    settings |= {"limits": [axis.low, axis.high], "bins": bins, "mass_weighted": mass_weighted}
    return run_analysis("polymer_distribution", _Distribution(polymers, axis), scope, settings)


def _usual_limits(quantity: str, polymers: Polymers, scope: Scope) -> Range:
    if quantity in RANGES:
        return RANGES[quantity]
    if quantity in CENTRES:
        edges = first_box(scope.frames)[:, CENTRES.index(quantity)]
        middle, half = first_middle(scope.frames)[CENTRES.index(quantity)], np.abs(edges).sum() / 2
        low, high = middle - half, middle + half
    else:
        start = Conformations(polymers, first_frame(scope.frames, Analysis.reads))
        length = quantity.removesuffix("_squared")
        low, high = 0.0, 3 * np.nan_to_num(start.measure(length)).max()
        high **= 1 if length == quantity else 2
    if not high > low:
        raise InputError(f"the first frame suggests no range for {quantity}; give limits")
    return float(low), float(high)


def _moments(polymers: Polymers, values: Floats) -> Floats:
    """Return, by frame, the sums for each row of the powers 0, 1 and 2."""
    powers = (~np.isnan(values), values, values**2)
    return np.stack(
        [added_by_column(x, polymers.row, len(polymers.labels)) for x in powers], axis=1
    )


@dataclass(frozen=True)
class _Sizes(Analysis):
    polymers: Polymers
    units: dict[str, str]

    reads = Polymers.READS

    def averages(self) -> list[str]:
        names = [*self.units, *(f"{x}_rms" for x in self.units if x in LENGTHS)]
        ways = ("angle", "end_to_end", "gyration_radius") if "cosine" in self.units else ()
        return names + [f"persistence_length_by_{way}" for way in ways]

    def reduce(self, frames: Frames) -> BlockResult:
        found = Conformations(self.polymers, frames)
        moments = [_moments(self.polymers, found.measure(name)) for name in self.units]
        return BlockResult(totals(moments=np.stack(moments, axis=1)))

    def finish(self, sums: Sums) -> Result:
        means, units = {}, dict(self.units)
        for name, (count, first, second) in zip(self.units, total(sums, "moments"), strict=True):
            means[name] = ratio(first, count)
            if name in LENGTHS:
                means[f"{name}_rms"] = np.sqrt(ratio(second, count))
        if "cosine" in means:
            means |= persistence_lengths(self.polymers, means)
        length = units["gyration_radius"]
        variables = {x: ("group", y, {"units": units.get(x, length)}) for x, y in means.items()}
        shown = [x for x in ("end_to_end_rms", "gyration_radius_rms", "anisotropy") if x in means]
        return Result(variables, self.polymers.coordinate(), {"shown": shown})


@dataclass(frozen=True)
class _Distribution(Analysis):
    polymers: Polymers
    axis: Axis

    reads = Polymers.READS

    def averages(self) -> list[str]:
        return ["probability", "mean", "rms"]

    def reduce(self, frames: Frames) -> BlockResult:
        polymers, axis = self.polymers, self.axis
        values = Conformations(polymers, frames).measure(axis.name)
        shape = (len(polymers.labels), axis.count)
        counts = histogram("count", shape, polymers.row, axis.index(values))
        return BlockResult(counts | totals(moments=_moments(polymers, values)))

    def finish(self, sums: Sums) -> Result:
        axis, count, (samples, first, second) = (
            self.axis,
            total(sums, "count"),
            total(sums, "moments"),
        )
        own, by_bin = {"units": axis.units}, ("group", axis.name)
        inverse = PURE if axis.units == "1" else {"units": f"1/{axis.units}"}
        variables: dict[str, Any] = {
            "probability": (by_bin, ratio(count, samples) / axis.width, inverse),
            "count": (by_bin, count, PURE),
            "mean": ("group", ratio(first, samples), own),
            "rms": ("group", np.sqrt(ratio(second, samples)), own),
            "outside": ("group", 1 - ratio(count.sum(axis=1), samples), PURE),
        }
        labels = self.polymers.coordinate() | axis.coordinates()
        return Result(variables, labels, {"shown": ["probability"]})
