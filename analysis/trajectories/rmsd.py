"""Deviations from a reference after superposition, by frame and by atom."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.datasets import frames_of
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.trajectories.superposition import Fit
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

# Deviations are added up as whole multiples of its inverse, which is exact in any order and quick.
_FINENESS = 2**30


def rmsd(
    trajectory: Trajectory,
    reference: Trajectory | int | None = None,
    *,
    mass_weighted: bool = False,
    joined: bool = False,
    fluctuations: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return `rmsd(frame)` of the selected atoms, once each frame is fitted to a reference.

    `reference` is the number of a frame, or a file of the same atoms; by default it is the first
    chosen frame. With `mass_weighted`, the masses weight both the fit and the deviation. Unless the
    coordinates are `joined` already, molecules are made whole and gathered. `fluctuations` adds
    `rmsf(atom)`, the root mean square distance of each fitted atom from its mean position.

    Example: colmol rmsd protein.zarr --select "name CA" --fluctuations -o rmsd.zarr
    """
    everything = frames_of(trajectory)
    scope = Scope.of(everything, options)
    if isinstance(reference, str) and reference.removeprefix("-").isdecimal():
        reference = int(reference)
    fit = Fit.of(scope, everything, reference, mass_weighted, joined)
    named = reference.encoding.get("source", "") if isinstance(reference, xr.Dataset) else reference
    settings = {
        "reference": None if named is None else str(named),
        "mass_weighted": mass_weighted,
        "joined": joined,
        "fluctuations": fluctuations,
    }
    return run_analysis("rmsd", _Deviations(fit, fluctuations, scope.units()), scope, settings)


@dataclass(frozen=True)
class _Deviations(Analysis):
    fit: Fit
    fluctuations: bool
    units: str

    def by_frame(self) -> dict[str, ByFrame]:
        return {"rmsd": ByFrame({}, units=self.units)}

    def averages(self) -> list[str]:
        return ["rmsf"] * self.fluctuations

    def reduce(self, frames: Frames) -> BlockResult:
        position = self.fit.gathering.selected(frames)
        centre, turn, deviation = self.fit.best(position)
        if not self.fluctuations:
            return BlockResult(rows={"rmsd": deviation})
        gaps = (position - centre[:, None]) @ turn - self.fit.target
        moments = np.concatenate([gaps, np.einsum("fak,fak->fa", gaps, gaps)[..., None]], axis=2)
        high, low = np.divmod(np.rint(moments * _FINENESS).astype(np.int64).sum(axis=0), _FINENESS)
        return BlockResult(totals(high=[high], low=[low], frames=[len(gaps)]), {"rmsd": deviation})

    def finish(self, sums: Sums) -> Result:
        if not self.fluctuations:
            return Result()
        high, low, n_frames = (total(sums, name) for name in ("high", "low", "frames"))
        means = (high + low / _FINENESS) / n_frames
        variance = np.maximum(means[:, 3] - (means[:, :3] ** 2).sum(axis=1), 0)
        return Result(
            {"rmsf": ("atom", np.sqrt(variance), {"units": self.units})},
            {"atom": ("atom", self.fit.gathering.atoms, PURE)},
            {"shown": ["rmsd", "rmsf"]},
        )
