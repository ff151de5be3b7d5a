"""From counts of pairs to g(r) and coordination numbers, for `rdf` and `pair_distribution`."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.engine.base.arrays import Floats
from colmol.io.blocks import Frames


class PairCounts(NamedTuple):
    """What a block of frames holds. The kinds of pair may have several dimensions."""

    found: NDArray[np.int64]  # by kind and bin; one more bin in front holds those below the axis
    centres: NDArray[np.int64]  # by frame and kind
    possible: NDArray[np.int64]  # by frame and kind: the ordered pairs that could be counted
    volume: Floats  # by frame; an area for distances in a plane


@dataclass(frozen=True)
class RadialDistribution(Analysis):
    """A subclass hands its pairs to a kernel, and labels the result."""

    axis: Axis

    reads = (*Analysis.reads, "box")

    @abstractmethod
    def count(self, frames: Frames) -> PairCounts:
        """The bin in front may be left out if the axis starts at 0."""

    def averages(self) -> list[str]:
        return ["g", "coordination"]

    def reduce(self, frames: Frames) -> BlockResult:
        found, centres, possible, volume = self.count(frames)
        pair_density = (possible.T / volume).T
        return BlockResult(totals(count=[found], centres=centres, pair_density=pair_density))

    def normalised(self, sums: Sums, dimensions: int = 3) -> dict[str, NDArray[Any]]:
        """Return g, the running coordination number and the counts, by kind and row."""
        axis, found = self.axis, total(sums, "count")
        counts, running = found[..., -axis.count :], found.cumsum(axis=-1)[..., -axis.count :]
        within = running[..., axis.smooth - 1 :]
        g = ratio(counts, total(sums, "pair_density")) / axis.shells(dimensions)
        return {
            "g": axis.smoothed(g),
            "coordination": ratio(within, total(sums, "centres")),
            "count": within - (running - counts)[..., : within.shape[-1]],
        }
