"""Radial distribution functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, ratio, total
from colmol.analysis.core.arguments import listed
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.particles.geometry import (
    areas,
    cells_of,
    default_range,
    first_box,
    first_cell,
    gathered,
    require_few_images,
    require_within_half,
    vector_kernel,
    volumes,
)
from colmol.analysis.particles.items import LEVELS, identities_of
from colmol.analysis.particles.neighbourhood import PairCensus
from colmol.analysis.particles.planes import is_planar, warn_if_flat, with_dimensions
from colmol.analysis.particles.selection import atoms_called
from colmol.analysis.structure.radial_distribution import PairCounts, RadialDistribution
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def rdf(
    trajectory: Trajectory,
    pairs: str | Sequence[str],
    *,
    r_max: float | None = None,
    bin_width: float = 0.05,
    exclude_same: str | None = None,
    smooth: int = 1,
    dimensions: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return radial distribution functions g(r) of pairs of atoms, with coordination numbers.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    pairs : str or sequence of str
        Pairs such as "O:H". In "A:B", each side is an atom name or, where no name matches, a type
        number. The two sets may overlap.
    r_max : float, optional
        The range in Å, which is rounded down to whole bins. It defaults to half the cell of the
        first frame, or to the radius that holds 2000 atoms if that is less.
    bin_width : float, default 0.05
        The width of a bin in Å. Bin k covers [k, k + 1) × width.
    exclude_same : str, optional
        Leave out the pairs within one "body", "molecule", "chain" or "assembly".
    smooth : int, default 1
        Make g a running mean over so many bins.
    dimensions : int, optional
        2 for the xy plane, or 3. By default it is 2 if the atoms lie in one plane of a thin cell.

    Returns
    -------
    xarray.Dataset
        `g(pair, r)`; `coordination(pair, r)`, the mean number of B atoms within `r_high` of an A
        atom; and `count(pair, r)`, the B atoms found in a shell around all A atoms of all frames.
        These are dimensionless. `density(pair)`, in 1/Å³, is that of the B atoms that an A atom can
        pair with. `r`, `r_low` and `r_high` are the centre and the edges of a bin, in Å. The
        standard errors are `g_error` and `coordination_error`.

    Notes
    -----
    With P the ordered pairs that could be counted in a frame, and V its volume,

        g = count / (shell volume × Σ_frames P / V).

    So g is 1 for an ideal gas of any size. If the cell shrinks after the first frame, every
    periodic image in range counts. In two dimensions, areas take the place of the volumes, and
    `density` is in 1/Å².

    References
    ----------
    .. [1] M. P. Allen and D. J. Tildesley, Computer Simulation of Liquids, 2nd ed. (Oxford
       University Press, 2017).
    """
    scope = Scope.of(trajectory, options)
    if dimensions is None:
        warn_if_flat(scope.frames)
    else:
        scope = scope.with_frames(with_dimensions(scope.frames, dimensions))
    labels, planar = listed(pairs), is_planar(scope.frames)
    if not labels:
        raise InputError("at least one pair is needed, such as O:O")
    require_choice("`exclude_same`", exclude_same or "atom", LEVELS)
    identity = identities_of(scope.frames, exclude_same or "atom")
    chosen = tuple(_Pair.of(label, scope, identity) for label in labels)
    axis = _distances(scope, r_max, bin_width, smooth)
    settings = {"pairs": labels, **axis.settings, "exclude_same": exclude_same}
    settings |= {"dimensions": 2} if planar else {}
    analysis = _Rdf(axis, chosen, scope.units(power=-2 if planar else -3), scope.cell_shape, planar)
    return run_analysis("rdf", analysis, scope, settings)


class _Pair(NamedTuple):
    """Two sets of atoms. Unlike the groups of `pair_distribution`, they may overlap."""

    label: str
    atoms: tuple[NDArray[np.intp], NDArray[np.intp]]  # the centres, and the others
    census: PairCensus
    n_possible: int  # with all atoms present

    @classmethod
    def of(cls, label: str, scope: Scope, identity: Integers) -> "_Pair":
        """Atoms of one `identity` form no pair."""
        words = label.split(":")
        if len(words) != 2 or not all(words):
            raise InputError(f"a pair is written as A:B, not as {label!r}")
        centres, others = (
            np.flatnonzero(atoms_called(scope.frames, word) & scope.atoms) for word in words
        )
        kinds = np.zeros(len(centres), np.int32), np.zeros(len(others), np.int32)
        census = PairCensus(kinds, (1, 1), (identity[centres], identity[others]))
        n_possible = census.count([np.ones((1, len(x)), bool) for x in kinds])[1].item()
        if n_possible == 0:
            counts = f"{len(centres)} of {words[0]} and {len(others)} of {words[1]}"
            raise InputError(f"no two atoms form a pair {label}: there are {counts} to choose from")
        return cls(label, (centres, others), census, n_possible)

    def possible(self, frames: Frames) -> NDArray[np.int64]:
        """Return the numbers of centres and of possible pairs, each as a column by frame."""
        if "present" in frames:
            return np.array(self.census.count([frames["present"].take(x, 1) for x in self.atoms]))
        return np.tile([[[len(self.atoms[0])]], [[self.n_possible]]], (len(frames["cell"]), 1))

    def histogram(self, frames: Frames, cells: Floats, axis: Axis) -> NDArray[np.int64]:
        """The kernel for two plain sets is faster than that for groups, and takes every image."""
        sides = zip(self.atoms, self.census.identities, strict=True)
        (larger, own), (smaller, other) = sorted(sides, key=lambda x: len(x[0]), reverse=True)
        one_set = np.array_equal(larger, smaller)
        others = (None, None) if one_set else (gathered(frames, smaller), other)
        counts: NDArray[np.int64] = vector_kernel("pair_histogram").count_pairs(
            gathered(frames, larger), own, *others, cells, axis.width, axis.count
        )
        return counts


@dataclass(frozen=True)
class _Rdf(RadialDistribution):
    pairs: tuple[_Pair, ...]
    density_units: str
    cell_shape: str
    planar: bool

    def count(self, frames: Frames) -> PairCounts:
        cells = cells_of(frames)
        volume = areas(cells) if self.planar else volumes(frames, self.cell_shape)
        if self.planar:
            frames = frames | {"position": frames["position"] * (1, 1, 0)}
        require_few_images(self.axis.high, cells)
        found = np.array([pair.histogram(frames, cells, self.axis) for pair in self.pairs])
        centres, possible = np.concatenate([pair.possible(frames) for pair in self.pairs], axis=2)
        return PairCounts(found, centres, possible, volume)

    def finish(self, sums: Sums) -> Result:
        normalised = self.normalised(sums, 2 if self.planar else 3)
        found = {name: (("pair", "r"), x, PURE) for name, x in normalised.items()}
        density = ratio(total(sums, "pair_density"), total(sums, "centres"))
        return Result(
            {**found, "density": ("pair", density, {"units": self.density_units})},
            {"pair": ("pair", [pair.label for pair in self.pairs], PURE)} | self.axis.coordinates(),
        )


def _distances(scope: Scope, r_max: float | None, bin_width: float, smooth: int) -> Axis:
    frames = scope.frames
    if not (vectors := first_box(frames)).any():
        raise InputError("g(r) needs a density, but there is no cell")
    if r_max is None:
        planar = is_planar(frames)
        r_max = default_range(
            first_cell(frames) if planar else vectors, frames.sizes["atom"], planar
        )
    axis = Axis.up_to(r_max, bin_width, smooth, scope.units())
    require_within_half("r_max", r_max, first_cell(frames))
    return axis
