"""Radial distribution functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import listed
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.geometry import (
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
from colmol.analysis.particles.selection import atoms_called
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


def rdf(
    trajectory: Trajectory,
    pairs: str | Sequence[str],
    *,
    r_max: float | None = None,
    bin_width: float = 0.05,
    exclude_same: str | None = None,
    smooth: int = 1,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return `g(pair, r)` for pairs such as "O:H", with errors and coordination numbers.

    In "A:B", each side is an atom name or, where no name matches, a type number. With `count` the
    B atoms found in a shell around all A atoms, and P the ordered pairs that could be counted,

        g = count / (shell volume × Σ_frames P / V).

    `coordination` is the mean number of B atoms within `r_high` of an A atom.
    `r_max` is rounded down to whole bins. It defaults to half the cell of the first frame, or to
    the radius that holds 2000 atoms if that is less. `smooth` makes g a running mean over so many
    bins. `exclude_same` leaves out the pairs within one body, molecule, chain or assembly.
    """
    scope = Scope.of(trajectory, options)
    labels = listed(pairs)
    if not labels:
        raise InputError("at least one pair is needed, such as O:O")
    require_choice("`exclude_same`", exclude_same or "atom", LEVELS)
    identity = identities_of(scope.frames, exclude_same or "atom")
    chosen = tuple(_Pair.of(label, scope, identity) for label in labels)
    bins = _bins(scope, r_max, bin_width, smooth)
    settings = {"pairs": labels, **bins.settings, "exclude_same": exclude_same}
    analysis = _Rdf(
        chosen,
        identity,
        bins,
        scope.units(power=-3),
        scope.cell_shape,
    )
    return run_analysis("rdf", analysis, scope, settings)


class _Pair(NamedTuple):
    label: str
    centres: NDArray[np.intp]
    others: NDArray[np.intp]
    n_eligible: int

    @classmethod
    def of(cls, label: str, scope: Scope, identity: Integers) -> "_Pair":
        """Atoms of one `identity` form no pair."""
        words = label.split(":")
        if len(words) != 2 or not all(words):
            raise InputError(f"a pair is written as A:B, not as {label!r}")
        centres, others = (
            np.flatnonzero(atoms_called(scope.frames, word) & scope.atoms) for word in words
        )
        if (n_eligible := _count_eligible(identity[centres], identity[others])) == 0:
            counts = f"{len(centres)} of {words[0]} and {len(others)} of {words[1]}"
            raise InputError(f"no two atoms form a pair {label}: there are {counts} to choose from")
        return cls(label, centres, others, n_eligible)


def _count_eligible(centres: Integers, others: Integers) -> int:
    alike = np.bincount(others, minlength=centres.max(initial=0) + 1)[centres]
    return len(centres) * len(others) - int(alike.sum())


@dataclass(frozen=True)
class _Rdf(Analysis):
    pairs: tuple[_Pair, ...]
    identity: Integers
    bins: Axis
    density_units: str
    cell_shape: str

    reads = (*Analysis.reads, "box")

    def averages(self) -> list[str]:
        return ["g", "coordination"]

    def reduce(self, frames: Frames) -> BlockResult:
        cells, volume = cells_of(frames), volumes(frames, self.cell_shape)
        require_few_images(self.bins.width * self.bins.count, cells)
        counts = [self._count(pair, frames, cells) for pair in self.pairs]
        centres, eligible = np.stack([self._census(pair, frames) for pair in self.pairs], axis=2)
        pair_density = eligible / volume[:, None]
        return BlockResult(totals(count=[counts], centres=centres, pair_density=pair_density))

    def finish(self, sums: Sums) -> Result:
        counts, n_centres, pair_density = (
            total(sums, name) for name in ("count", "centres", "pair_density")
        )
        bins, by_bin = self.bins, ("pair", "r")
        running = counts.cumsum(axis=1)
        within = running[:, bins.smooth - 1 :]
        return Result(
            {
                "g": (by_bin, bins.smoothed(ratio(counts, pair_density) / bins.shells()), PURE),
                "coordination": (by_bin, ratio(within, n_centres), PURE),
                "count": (by_bin, within - (running - counts)[:, : within.shape[1]], PURE),
                "density": ("pair", ratio(pair_density, n_centres), {"units": self.density_units}),
            },
            {"pair": ("pair", [pair.label for pair in self.pairs], PURE)} | bins.coordinates(),
        )

    def _census(self, pair: _Pair, frames: Frames) -> NDArray[np.int64]:
        """Return how many centres each frame has, and how many pairs that could be counted."""
        census = np.tile([[len(pair.centres)], [pair.n_eligible]], len(frames["cell"]))
        for frame, present in enumerate(frames.get("present", ())):
            centres, others = (self.identity[atoms[present[atoms]]] for atoms in pair[1:3])
            census[:, frame] = len(centres), _count_eligible(centres, others)
        return census

    def _count(self, pair: _Pair, frames: Frames, cells: Floats) -> NDArray[np.int64]:
        centres, others = sorted((pair.centres, pair.others), key=len, reverse=True)
        one_set = np.array_equal(centres, others)
        counts: NDArray[np.int64] = vector_kernel("pair_histogram").count_pairs(
            gathered(frames, centres),
            self.identity[centres],
            None if one_set else gathered(frames, others),
            None if one_set else self.identity[others],
            cells,
            self.bins.width,
            self.bins.count,
        )
        return counts


def _bins(scope: Scope, r_max: float | None, bin_width: float, smooth: int) -> Axis:
    frames = scope.frames
    if not (vectors := first_box(frames)).any():
        raise InputError("g(r) needs a density, but there is no cell")
    if r_max is None:
        r_max = default_range(vectors, frames.sizes["atom"])
    bins = Axis.up_to(r_max, bin_width, smooth, scope.units())
    require_within_half("r_max", r_max, first_cell(frames))
    return bins
