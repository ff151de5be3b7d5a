"""Radial distribution functions of atoms and of centres, in space and in a plane."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import empty_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.particles.geometry import (
    areas,
    cells_of,
    middles_of,
    vector_kernel,
    volumes,
    wrapped_about_origin,
)
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbourhood import Neighbourhood, Points
from colmol.analysis.particles.planes import is_planar
from colmol.analysis.structure.radial_distribution import PairCounts, RadialDistribution
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_SPACES = ("xyz", "xy", "xy_halves")


@with_shared_options
def pair_distribution(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "atom",
    around_by: str | None = None,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    space: str = "xyz",
    exclude_same: str | None = None,
    every_pair: bool = False,
    body_cutoff: float | None = None,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return radial distribution functions of atoms or centres of mass, in space or in a plane.

    The pair "A:B" counts the items of the group B about those of the group A.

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
    around_by : str, optional
        What a central item is, if that differs from `by`.
    limits : (float, float), optional
        The range of the distance, in Å. By default it is from 0 to half the first cell, or to the
        radius that holds 2000 items if that is less.
    bins : int, default 100
        The number of bins of the distance.
    space : str, default "xyz"
        "xyz", "xy" for distances in that plane, or "xy_halves" for the same with z < 0 and z ≥ 0
        apart.
    exclude_same : str, optional
        Leave out the pairs within one "body", "molecule", "chain" or "assembly".
    every_pair : bool, default False
        Measure g against N(A) × N(B), and not against the pairs that could be counted.
    body_cutoff : float, optional
        Take a pair at the minimum image of its bodies' centres, and only if those are within this
        distance, in Å.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `g(pair, r)`; `coordination(pair, r)`, the mean number of B within `r_high` of an A, with
        those below the lower limit; and `count(pair, r)`, the pairs in a bin over all frames. All
        are dimensionless, and for "xy_halves" have the dimension `half` in front. `r`, `r_low` and
        `r_high` are the centre and the edges of a bin, in Å. The standard errors are `g_error` and
        `coordination_error`.

    Notes
    -----
    With P the ordered pairs that could be counted in a frame, and V its volume,

        g = count / (shell volume × Σ_frames P / V).

    In a plane, areas take the place of the volumes; a run in two dimensions is always taken so. A
    bin holds its lower edge, but not its upper one.

    References
    ----------
    .. [1] M. P. Allen and D. J. Tildesley, Computer Simulation of Liquids, 2nd ed. (Oxford
       University Press, 2017).

    Examples
    --------
    From the shell::

        colmol pair-distribution run.zarr --by molecule --limits 0 9 --bins 90 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`space`", space, _SPACES)
    space = "xy" if space == "xyz" and is_planar(scope.frames) else space
    near = Neighbourhood.of(scope, groups, around, by, around_by, exclude_same, beyond_half)
    axis = near.distances(limits, bins)
    empty_histogram(near.n_kinds, axis.count)
    near.require_reach(axis.high, None if space == "xyz" else _flattened(near.first_cell[None]))
    bodies = None
    if body_cutoff is not None:
        require_positive("body_cutoff", body_cutoff)
        if not {by, around_by or by} <= {"atom", "body"}:
            raise InputError("body_cutoff is for atoms and bodies; shorten the limits instead")
        bodies = _Bodies.of(scope, near) if "atom" in (by, around_by) else None
    settings = {
        **{"groups": groups, "around": around, "by": by, "around_by": around_by},
        **{"limits": [axis.low, axis.high], "bins": bins, "space": space},
        **{"exclude_same": exclude_same, "every_pair": every_pair},
        **{"body_cutoff": body_cutoff, "beyond_half": beyond_half},
    }
    analysis = _PairDistribution(axis, near, space, every_pair, body_cutoff or np.inf, bodies)
    return run_analysis("pair_distribution", analysis, scope, settings)


class _Bodies(NamedTuple):
    """All bodies, and which of them holds each centre and each other item."""

    items: Items
    holders: tuple[NDArray[np.intp], NDArray[np.intp]]

    @classmethod
    def of(cls, scope: Scope, near: Neighbourhood) -> "_Bodies | None":
        items = Items.of(scope, "all", "body")
        holder = np.zeros(scope.frames.sizes["atom"], np.intp)
        holder[items.members] = items.item
        holders = holder[near.centres.leader], holder[near.others.leader]
        return cls(items, holders) if len(items) < len(items.members) else None


class _Sites(NamedTuple):
    """What the kernel takes of the centres, or of the others."""

    anchor: Floats
    arm: Floats | None
    label: Integers
    kind: Integers
    n_kinds: int


@dataclass(frozen=True)
class _PairDistribution(RadialDistribution):
    near: Neighbourhood
    space: str
    every_pair: bool
    cutoff: float
    bodies: _Bodies | None

    reads = (*RadialDistribution.reads, "middle")

    def count(self, frames: Frames) -> PairCounts:
        near, axis, cells = self.near, self.axis, cells_of(frames)
        sides = self._sides(frames)
        if self.space == "xyz":
            sizes, layers = volumes(frames, near.cell_shape), [sides]
        else:
            layers = list(zip(*(self._layers(side, frames) for side in sides), strict=True))
            sizes, cells = areas(cells), _flattened(cells)
        near.require_reach(axis.high, cells)
        arms = sum(_longest(side.arm) for side in sides)
        reach, counts, census = min(self.cutoff, axis.high + arms), [], []
        for centres, others in layers:
            others = centres if near.others is near.centres else others
            counts.append(
                vector_kernel("group_histogram").count_by_group(
                    centres, others, cells, reach, axis.low, axis.width, axis.count
                )
            )
            census.append(near.census(Points(centres.anchor, others.anchor), self.every_pair))
        n_centres, n_pairs = np.transpose(census, (1, 2, 0, 3))
        found = np.reshape(counts, (len(layers), near.n_kinds, -1))
        return PairCounts(found, n_centres, n_pairs, sizes)

    def finish(self, sums: Sums) -> Result:
        found = self.normalised(sums, 3 if self.space == "xyz" else 2)
        labels = self.near.coordinate() | self.axis.coordinates()
        if self.space != "xy_halves":
            return Result({x: (("pair", "r"), y[0], PURE) for x, y in found.items()}, labels)
        labels["half"] = ("half", ["lower", "upper"], PURE)
        return Result({x: (("half", "pair", "r"), y, PURE) for x, y in found.items()}, labels)

    def _sides(self, frames: Frames) -> tuple[_Sites, ...]:
        near, sides = self.near, []
        body_centres = self.bodies.items.centres(frames) if self.bodies else None
        for k, point in enumerate(near.points(frames)):
            items, anchor, arm = (near.centres, near.others)[k], point, None
            if self.bodies and body_centres is not None:
                anchor = np.take(body_centres, self.bodies.holders[k], axis=1)
                arm = np.ascontiguousarray(wrapped_about_origin(point - anchor, cells_of(frames)))
                anchor[np.isnan(arm)] = np.nan
            sides.append(_Sites(anchor, arm, near.identities[k], items.kind, len(items.labels)))
        return tuple(sides)

    def _layers(self, side: _Sites, frames: Frames) -> list[_Sites]:
        flat = side._replace(
            anchor=side.anchor * (1, 1, 0), arm=None if side.arm is None else side.arm * (1, 1, 0)
        )
        if self.space == "xy":
            return [flat]
        from_middle = side.anchor - middles_of(frames)[:, None]
        upper = wrapped_about_origin(from_middle, cells_of(frames))[..., 2:] >= 0
        return [flat._replace(anchor=np.where(x, flat.anchor, np.nan)) for x in (~upper, upper)]


def _longest(arms: Floats | None) -> float:
    if arms is None:
        return 0.0
    return float(np.sqrt(np.nanmax(np.einsum("fik,fik->fi", arms, arms), initial=0)))


def _flattened(cells: Floats) -> Floats:
    """Return cells so high that only the images in the plane matter."""
    if cells[:, :2, 2].any() or cells[:, 2, :2].any() or not cells[:, 0].any(axis=1).all():
        raise InputError("distances in the plane need a cell that repeats in x and y, upright in z")
    flat = cells.copy()
    flat[:, 2, 2] = 4 * np.abs(cells[:, :2]).max(axis=(1, 2))
    return flat
