"""The stiffness of chains: how the directions of their bonds are correlated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.items import Groups
from colmol.analysis.polymers.chains import Polymers
from colmol.analysis.polymers.conformations import Conformations, unmet_requirement
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

# The persistence lengths that are searched, in contour lengths.
_SOFTEST, _STIFFEST = 1e-7, 100.0
_HALVINGS = 50


@with_shared_options
def bond_correlation(
    trajectory: Trajectory, groups: Groups = None, *, each: bool = False, **options: Unpack[Options]
) -> xr.Dataset:
    """Return the correlation of bond directions along chains, and the persistence length.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        Selections of chains; by default their types.
    each : bool, default False
        Give every chain its own row.

    Returns
    -------
    xarray.Dataset
        `correlation(group, separation)`, the mean cosine between two bonds of a chain that are so
        many bonds apart, and the `persistence_length(group)` and mean `bond_length(group)` in Å.
        Each variable has a standard error, `<name>_error`.

    Notes
    -----
    The persistence length is the contour length over which the correlation falls to 1/e. It is
    interpolated as an exponential, and extrapolated as one for a chain that is too short.

    Examples
    --------
    From the shell::

        colmol bond-correlation run.zarr -o stiffness.csv --plot stiffness.png
    """
    scope = Scope.of(trajectory, options)
    chains = Polymers.of(scope, groups, "chain", each)
    if unmet_requirement("cosine", chains, "chain"):
        raise InputError("no chain has two bonds to correlate")
    settings = {"groups": groups, "each": each}
    return run_analysis("bond_correlation", _Correlation(chains, scope.units()), scope, settings)


def persistence_lengths(chains: Polymers, means: Mapping[str, Floats]) -> dict[str, Floats]:
    """Estimate them, by row, from the means of `polymer_sizes`."""
    bond = means["bond_length"]
    found = {"persistence_length_by_angle": ratio(bond, 1 - means["cosine"])}
    for name, law in (("end_to_end", _kratky_porod), ("gyration_radius", _benoit_doty)):
        in_bonds = _worm_like(chains, law, ratio(means[f"{name}_rms"], bond) ** 2)
        found[f"persistence_length_by_{name}"] = bond * in_bonds
    return found


def _kratky_porod(p: Floats) -> Floats:
    """The mean square end-to-end distance for a persistence length p, both in contour lengths."""
    return 2 * p + 2 * p**2 * np.expm1(-1 / p)


def _benoit_doty(p: Floats) -> Floats:
    """The same for the radius of gyration."""
    return p / 3 - p**2 + 2 * p**3 + 2 * p**4 * np.expm1(-1 / p)


def _worm_like(chains: Polymers, law: Callable[[Floats], Floats], square: Floats) -> Floats:
    """Solve for the persistence length in bonds; NaN for chains that are as long as rods."""
    kinds, copies = np.unique([chains.row, chains.lengths - 1], axis=1, return_counts=True)
    row, contour = kinds[0], np.maximum(kinds[1], 1)
    share = copies / np.bincount(row, copies)[row]

    def predicted(length: NDArray[Any]) -> Floats:
        each = contour**2 * law(np.minimum(length[row] / contour, _STIFFEST))
        return np.bincount(row, share * each).astype(float)

    low, high = (np.bincount(row, share * contour) * x for x in (_SOFTEST, _STIFFEST))
    solvable = square < predicted(high)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        short = predicted(middle) < square
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(solvable, high, np.nan)


def _decay(correlation: Floats) -> float:
    """Return the separation at which it reaches 1/e."""
    logarithm = np.log(np.maximum(correlation[~np.isnan(correlation)], 1e-300))
    if len(logarithm) < 2 or logarithm.min() > -1e-12:
        return np.nan
    if not (below := logarithm < -1).any():
        return float(ratio(1 - len(logarithm), logarithm[-1]))
    k = int(below.argmax())
    return float(k - 1 + (logarithm[k - 1] + 1) / (logarithm[k - 1] - logarithm[k]))


@dataclass(frozen=True)
class _Correlation(Analysis):
    chains: Polymers
    units: str

    def averages(self) -> list[str]:
        return ["correlation", "persistence_length", "bond_length"]

    def reduce(self, frames: Frames) -> BlockResult:
        chains, bonds = self.chains, Conformations(self.chains, frames).bonds
        length = np.linalg.norm(bonds, axis=-1)
        directions, counts = ratio(bonds, length), chains.lengths - 1
        shape = (len(bonds), len(chains.labels), counts.max())
        cosines, pairs, contour = np.zeros(shape), np.zeros(shape, int), np.zeros(shape[:2])
        for n in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == n)
            own = (counts.cumsum() - counts)[alike, None] + np.arange(n)
            sound = np.asarray(np.isfinite(directions[:, own]).all(axis=(2, 3)))
            waves = np.fft.rfft(np.where(sound[..., None, None], directions[:, own], 0), 2 * n, 2)
            products = np.fft.irfft((waves.real**2 + waves.imag**2).sum(axis=-1))[..., :n]
            where: Any = (slice(None), chains.row[alike])
            np.add.at(cosines[..., :n], where, products)
            np.add.at(pairs[..., :n], where, sound[..., None] * np.arange(n, 0, -1))
            np.add.at(contour, where, np.where(sound, length[:, own].cumsum(axis=-1)[..., -1], 0))
        return BlockResult(totals(cosines=cosines, pairs=pairs, contour=contour))

    def finish(self, sums: Sums) -> Result:
        pairs, length = total(sums, "pairs"), {"units": self.units}
        correlation = ratio(total(sums, "cosines"), pairs)
        bond = ratio(total(sums, "contour"), pairs[:, 0])
        variables: dict[str, Any] = {
            "correlation": (("group", "separation"), correlation, PURE),
            "persistence_length": ("group", bond * [_decay(row) for row in correlation], length),
            "bond_length": ("group", bond, length),
        }
        labels = {"separation": ("separation", np.arange(pairs.shape[1]), PURE)}
        return Result(variables, self.chains.coordinate() | labels, {"shown": ["correlation"]})
