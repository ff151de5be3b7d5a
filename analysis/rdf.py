"""Radial distribution functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.driver import Scope, run_analysis
from colmol.analysis.geometry import (
    ROUNDING,
    gathered,
    half_width,
    require_positive,
    require_within_half,
)
from colmol.analysis.kernels.pair_histogram import count_pairs
from colmol.analysis.selection import atoms_called, by_atom
from colmol.engine.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, laid_out
from colmol.io.trajectory import Trajectory

# The default range holds no more atoms than this, so that the cost stays linear in atoms.
_ATOMS_IN_DEFAULT_RANGE = 2000
_MAX_BINS = 1_000_000
_NO_CELL = "g(r) needs a density, but there is no periodic cell"


def rdf(
    trajectory: Trajectory,
    pairs: str | Sequence[str],
    *,
    r_max: float | None = None,
    bin_width: float = 0.05,
    exclude_same_molecule: bool = False,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    select: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Return `g(pair, r)` for pairs such as "O:H", with errors and coordination numbers.

    In "A:B", each side is an atom name or, where no name matches, a type number. With `count` the
    B atoms found in a shell around all A atoms, and P the ordered pairs that could be counted,

        g = count / (shell volume × Σ_frames P / V).

    `coordination` is the mean number of B atoms within `r_high` of an A atom. Lengths are in Å.
    `r_max` is rounded down to whole bins. It defaults to half the cell of the first frame, or to
    the radius that holds 2000 atoms if that is less.
    """
    scope = Scope.of(trajectory, start, stop, stride, select)
    labels = list(dict.fromkeys([pairs] if isinstance(pairs, str) else pairs))
    if not labels:
        raise InputError("at least one pair is needed, such as O:O")
    identity = by_atom(scope.frames, "molecule" if exclude_same_molecule else "index")
    identity = np.unique(identity, return_inverse=True)[1].astype(np.int32)
    chosen = tuple(_Pair.of(label, scope, identity) for label in labels)
    n_bins = _count_bins(scope.frames, r_max, bin_width)
    settings = {
        "pairs": labels,
        "r_max": n_bins * bin_width,
        "bin_width": bin_width,
        "exclude_same_molecule": exclude_same_molecule,
    }
    analysis = _Rdf(chosen, identity, bin_width, n_bins)
    return run_analysis(
        "rdf", analysis, scope, settings, threads=threads, scheduler=scheduler, progress=progress
    )


class _Pair(NamedTuple):
    label: str
    centres: NDArray[np.intp]
    others: NDArray[np.intp]
    n_eligible: int

    @classmethod
    def of(cls, label: str, scope: Scope, identity: Integers) -> "_Pair":
        """Atoms of one `identity` form no pair."""
        words = label.split(":") if isinstance(label, str) else []
        if len(words) != 2 or not all(words):
            raise InputError(f"a pair is written as A:B, not as {label!r}")
        centres, others = (
            np.flatnonzero(atoms_called(scope.frames, word) & scope.atoms) for word in words
        )
        left_out = int(
            np.bincount(identity[others], minlength=len(identity))[identity[centres]].sum()
        )
        if (n_eligible := len(centres) * len(others) - left_out) == 0:
            counts = f"{len(centres)} of {words[0]} and {len(others)} of {words[1]}"
            raise InputError(f"no two atoms form a pair {label}: there are {counts} to choose from")
        return cls(label, centres, others, n_eligible)


class _Counts(NamedTuple):
    by_pair: NDArray[np.int64]
    volume_by_frame: Floats


@dataclass(frozen=True)
class _Rdf:
    pairs: tuple[_Pair, ...]
    identity: Integers
    bin_width: float
    n_bins: int

    reads = ("position", "cell")
    averages = ("g", "coordination")

    def reduce(self, frames: Frames) -> _Counts:
        cells = np.ascontiguousarray(frames["cell"], float)
        if not cells.any(axis=(1, 2)).all():
            raise InputError(_NO_CELL)
        counts = [self._count(pair, frames["position"], cells) for pair in self.pairs]
        return _Counts(np.array(counts), np.abs(np.linalg.det(cells)))

    def merge(self, parts: Sequence[_Counts]) -> _Counts:
        counts, volumes = zip(*parts, strict=True)
        return _Counts(np.sum(counts, axis=0), np.concatenate(volumes))

    def finish(self, total: _Counts) -> xr.Dataset:
        counts, volumes = total
        edges = np.arange(self.n_bins + 1) * self.bin_width
        shells = 4 / 3 * math.pi * np.diff(edges**3)
        n_centres = np.array([len(pair.centres) for pair in self.pairs]) * len(volumes)
        pair_density = np.array([pair.n_eligible for pair in self.pairs]) * math.fsum(1 / volumes)
        by_bin, pure, length = ("pair", "r"), {"units": "1"}, {"units": "Å"}
        return xr.Dataset(
            {
                "g": (by_bin, counts / np.outer(pair_density, shells), pure),
                "coordination": (by_bin, counts.cumsum(axis=1) / n_centres[:, None], pure),
                "count": (by_bin, counts, pure),
                "density": ("pair", pair_density / n_centres, {"units": "1/Å^3"}),
            },
            {
                "pair": ("pair", [pair.label for pair in self.pairs], pure),
                "r": ("r", (edges[:-1] + edges[1:]) / 2, length),
                "r_low": ("r", edges[:-1], length),
                "r_high": ("r", edges[1:], length),
            },
        )

    def _count(self, pair: _Pair, position: Floats, cells: Floats) -> NDArray[np.int64]:
        one_set = np.array_equal(pair.centres, pair.others)
        return count_pairs(
            gathered(position, pair.centres),
            self.identity[pair.centres],
            None if one_set else gathered(position, pair.others),
            None if one_set else self.identity[pair.others],
            cells,
            self.bin_width,
            self.n_bins,
        )


def _count_bins(frames: xr.Dataset, r_max: float | None, bin_width: float) -> int:
    require_positive("bin_width", bin_width)
    vectors = laid_out(frames, "cell", ("frame", "axis", "xyz"))[0].values
    if not vectors.any():
        raise InputError(_NO_CELL)
    if r_max is None:
        volume = abs(np.linalg.det(vectors)) * _ATOMS_IN_DEFAULT_RANGE / frames.sizes["atom"]
        r_max = min(half_width(vectors), math.cbrt(volume / (4 / 3 * math.pi)))
    require_positive("r_max", r_max)
    require_within_half("r_max", r_max, vectors)
    if not 1 <= (n_bins := r_max / bin_width * ROUNDING) <= _MAX_BINS:
        raise InputError(
            f"bin_width={bin_width:g} Å must cut r_max={r_max:g} Å into 1 to {_MAX_BINS} bins"
        )
    return int(n_bins)
