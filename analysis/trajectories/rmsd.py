"""Deviations from a reference after superposition, by frame and by atom."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.datasets import frames_of
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.trajectories.superposition import Superposition
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

# Deviations are added up as whole multiples of its inverse, which is exact in any order and quick.
_FIXED_POINT_SCALE = 2**30


@with_shared_options
def rmsd(
    trajectory: Trajectory,
    reference: Trajectory | int | None = None,
    *,
    mass_weighted: bool = False,
    joined: bool = False,
    fluctuations: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the root mean square deviation of the selected atoms after superposition.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    reference : int, path or xarray.Dataset, optional
        The number of a frame, or a file or Dataset of the same atoms, whose first frame is taken.
        By default it is the first chosen frame.
    mass_weighted : bool, default False
        Weight both the fit and the deviation by the masses.
    joined : bool, default False
        Take the coordinates as they are. Otherwise molecules are made whole and gathered.
    fluctuations : bool, default False
        Also give the root mean square fluctuation of each atom.

    Returns
    -------
    xarray.Dataset
        `rmsd(frame)` in Å. With `fluctuations`, `rmsf(atom)` is the root mean square distance of
        each fitted atom from its mean position, in Å. The standard error is `rmsf_error`.

    Notes
    -----
    With weights w that add up to 1, the deviation is the least √(Σ w |R r + t − r_ref|²) over
    translations t and proper rotations R.

    References
    ----------
    .. [1] W. Kabsch, Acta Cryst. A 32, 922 (1976).

    Examples
    --------
    From the shell::

        colmol rmsd protein.zarr --select "name CA" --fluctuations -o rmsd.zarr
    """
    everything = frames_of(trajectory)
    scope = Scope.of(everything, options)
    if isinstance(reference, str) and reference.removeprefix("-").isdecimal():
        reference = int(reference)
    fit = Superposition.of(scope, everything, reference, mass_weighted, joined)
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
    fit: Superposition
    fluctuations: bool
    units: str

    def by_frame(self) -> dict[str, ByFrame]:
        return {"rmsd": ByFrame({}, units=self.units)}

    def averages(self) -> list[str]:
        return ["rmsf"] * self.fluctuations

    def reduce(self, frames: Frames) -> BlockResult:
        position = self.fit.unwrapping.selected(frames)
        centre, rotation, deviation = self.fit.best(position)
        if not self.fluctuations:
            return BlockResult(rows={"rmsd": deviation})
        displacements = (position - centre[:, None]) @ rotation - self.fit.target
        moments = np.concatenate(
            [displacements, np.einsum("fak,fak->fa", displacements, displacements)[..., None]],
            axis=2,
        )
        high, low = np.divmod(
            np.rint(moments * _FIXED_POINT_SCALE).astype(np.int64).sum(axis=0), _FIXED_POINT_SCALE
        )
        return BlockResult(
            totals(high=[high], low=[low], frames=[len(displacements)]), {"rmsd": deviation}
        )

    def finish(self, sums: Sums) -> Result:
        if not self.fluctuations:
            return Result()
        high, low, n_frames = (total(sums, name) for name in ("high", "low", "frames"))
        means = (high + low / _FIXED_POINT_SCALE) / n_frames
        variance = np.maximum(means[:, 3] - (means[:, :3] ** 2).sum(axis=1), 0)
        return Result(
            {"rmsf": ("atom", np.sqrt(variance), {"units": self.units})},
            {"atom": ("atom", self.fit.unwrapping.atoms, PURE)},
            {"shown": ["rmsd", "rmsf"]},
        )
