"""Mean square displacements and diffusion coefficients."""

import dataclasses
import itertools
import warnings
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.arguments import range_of
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.kernels.paths import unwrapped_paths
from colmol.analysis.particles.geometry import ROUNDING, first_cell, half_width
from colmol.analysis.particles.items import Groups
from colmol.analysis.particles.planes import is_planar, warn_if_flat, with_dimensions
from colmol.analysis.time_series.correlator import Estimate, Statistic, correlate
from colmol.analysis.time_series.lags import Lags, LagSums
from colmol.analysis.time_series.signals import Signal, particles_of
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, InputWarning
from colmol.io.trajectory import Trajectory


@with_shared_options
def msd(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    by: str = "molecule",
    max_lag: int | None = None,
    fit: tuple[float, float] | None = None,
    dt: float | None = None,
    unwrapped: bool = False,
    dimensions: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return mean square displacements and self-diffusion coefficients.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection or a name. By default there is one for each type of
        molecule and each name of free bead, or for each type of the items that `by` names.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    max_lag : int, optional
        The longest lag, in frames; by default lags reach to the end.
    fit : (float, float), optional
        The two lags, in ps, between which the slope is fitted. By default the fit ends at
        `max_lag`, or else at a tenth of the trajectory, and starts at a fifth of its end.
    dt : float, optional
        The time between the file's frames, in ps, if it does not say.
    unwrapped : bool, default False
        The coordinates are unwrapped already, and are taken as they are. That is so anyway if the
        file says it, as a dump with only `xu yu zu` does.
    dimensions : int, optional
        2 for the xy plane, or 3. By default it is 2 if the atoms lie in one plane of a thin cell.

    Returns
    -------
    xarray.Dataset
        `msd(group, lag)` in Å² and `diffusion(group)` in Å²/ps, each also along one axis, with _x,
        _y and _z. `lag` is in ps; without times it counts steps, as in Monte Carlo, or else frames.
        Each variable has a standard error, `<name>_error`.

    Notes
    -----
    Every frame is a time origin. By Einstein's relation, the diffusion coefficient is a sixth of
    the slope of ⟨|r(t) − r(0)|²⟩, or half of that along one axis, or a quarter in two dimensions.
    Paths are unwrapped displacement by displacement, which is right in a cell that changes.

    References
    ----------
    .. [1] S. von Bülow, J. T. Bullerjahn and G. Hummer, J. Chem. Phys. 153, 021101 (2020).

    Examples
    --------
    From the shell::

        colmol msd water.zarr --fit 2 10 -o msd.zarr
    """
    scope = Scope.of(trajectory, options)
    if dimensions is None:
        warn_if_flat(scope.frames)
    else:
        scope = scope.with_frames(with_dimensions(scope.frames, dimensions))
    frames, lags = scope.frames, Lags.of(scope.frames, max_lag, dt)
    items, counted = particles_of(scope, groups, by), "image" in frames
    if counted and unwrapped:
        raise InputError("these coordinates are wrapped, with image counters; leave out unwrapped")
    unwrapped = unwrapped or (bool(frames.attrs.get("unwrapped")) and not counted)
    if unwrapped or counted:
        items = dataclasses.replace(items, unwrapper=None)
    if items.unwrapper is not None:
        items.unwrapper.warn_without_bonds(frames)
    signal = Signal(items, "position", reads=Signal.reads + ("image",) * counted)
    fitted = _fitted(lags, fit, limited=max_lag is not None or lags.window is not None)
    n_axes = 2 if is_planar(frames) else 3
    statistic = _Displacements(lags, fitted, unwrapped, n_axes, scope.units(power=2))
    settings = {
        "groups": groups,
        "by": by,
        "max_lag": lags.last,
        "fit": lags.values[fitted][[0, -1]].tolist(),
        "dt": dt,
        "unwrapped": unwrapped,
        **({"dimensions": 2} if n_axes == 2 else {}),
    }
    result = correlate("msd", signal, statistic, scope, settings)
    # Half the cell is then less than three standard deviations of a step.
    guessed = not (counted or unwrapped) and (cell := first_cell(frames)).any()
    if guessed and result["msd"].values[:, 1].max() > half_width(cell) ** 2 * n_axes / 9:
        cause = (
            "some steps between frames may be longer than half the cell, which makes the result "
            "too small; save frames more often, or give unwrapped coordinates as unwrapped"
        )
        warnings.warn(cause, InputWarning, stacklevel=2)
    return result


def _fitted(lags: Lags, fit: tuple[float, float] | None, limited: bool) -> slice:
    if fit is None:
        end = lags.last if limited else max(min(lags.last, 4), lags.last // 10)
        return slice(min(max(1, end // 5), end - 1), end + 1)
    values, fit = lags.values, range_of("fit", fit)
    within = np.flatnonzero((values * ROUNDING >= fit[0]) & (values <= fit[1] * ROUNDING))
    if len(within) < 2:
        raise InputError(
            f"fit={fit[0]:g} {fit[1]:g} must hold at least two lags; they go from 0 to "
            f"{values[-1]:g} in steps of {lags.spacing:g}"
        )
    return slice(int(within[0]), int(within[-1]) + 1)


def _without_flips(values: Floats, cells: Floats) -> tuple[Floats, Floats]:
    """Keep to the first frame's basis where a sheared cell flips to another of the same lattice.

    A flip changes the image counters of atoms that have not moved.
    """
    if values.shape[2] == 3 or not (cells * (1 - np.eye(3))).any():
        return values, cells
    changes = np.rint(cells[:-1] @ np.linalg.pinv(cells[1:]))
    flipped = (changes * (1 - np.eye(3))).any(axis=(1, 2))
    flipped &= (changes.diagonal(axis1=1, axis2=2) == 1).all(axis=1)
    starts = np.flatnonzero(flipped & np.isclose(np.linalg.det(changes), 1)) + 1
    if not len(starts):
        return values, cells
    values, cells, basis = values.copy(), cells.copy(), np.eye(3)
    for start, stop in itertools.pairwise([*starts, len(cells)]):
        basis = basis @ changes[start - 1]
        cells[start:stop] = basis @ cells[start:stop]
        values[start:stop, :, 3:] = values[start:stop, :, 3:] @ np.rint(np.linalg.inv(basis))
    return values, cells


@dataclass(frozen=True)
class _Displacements(Statistic):
    fitted: slice
    unwrapped: bool
    n_axes: int
    units: str

    squares = True

    def series(self, values: Floats, cells: Floats) -> Floats:
        """The result is a difference of sums of squares, so centred paths keep more digits."""
        if self.unwrapped or not cells.any():
            paths = values.transpose(1, 2, 0)[:, :3].copy()
        else:
            paths = unwrapped_paths(*_without_flips(values, cells))
        paths -= paths.mean(axis=2, keepdims=True)
        return paths

    def estimates(self, sums: LagSums) -> dict[str, Estimate]:
        squares = np.maximum(sums.ends - 2 * sums.products, 0)
        squares[:, 0] = 0
        along = squares / np.where(sums.n_pairs > 0, sums.n_pairs, np.nan)
        lag = self.lags.values[self.fitted]
        lag -= lag.mean()
        diffusion = (along[:, self.fitted] * lag).sum(axis=1) / (2 * (lag**2).sum())
        rate = self.lags.rate(self.units)
        return {
            "msd": Estimate(("lag",), along[: self.n_axes].sum(axis=0), self.units),
            "diffusion": Estimate((), diffusion[: self.n_axes].mean(), rate),
            **Estimate(("lag",), along, self.units).by_direction("msd"),
            **Estimate((), diffusion, rate).by_direction("diffusion"),
        }
