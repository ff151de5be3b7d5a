"""Correlation functions in time, and their spectra."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import scipy.fft
import xarray as xr
from numpy.polynomial import Legendre

from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.particles.items import Groups
from colmol.analysis.time_series.correlator import (
    Estimate,
    Statistic,
    correlate,
    delivered,
    in_stretches,
    with_errors,
)
from colmol.analysis.time_series.lags import Lags, LagSums
from colmol.analysis.time_series.signals import QUANTITIES, Signal, particles_of
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import laid_out
from colmol.io.frames import is_reduced
from colmol.io.store import is_store, open_thermo
from colmol.io.trajectory import Trajectory

_LIGHT_SPEED = 0.0299792458  # cm/ps
_HIGHEST_ORDER = 8


@with_shared_options
def time_correlation(
    trajectory: Trajectory,
    quantity: str = "velocity",
    groups: Groups = None,
    *,
    by: str = "molecule",
    axis: str = "z",
    legendre: int | None = None,
    own_axes: bool = False,
    collective: bool = False,
    subtract_mean: bool = False,
    max_lag: int | None = None,
    dt: float | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the time autocorrelation function ⟨a(0)·a(t)⟩ of a vector, and its correlation time.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    quantity : str, default "velocity"
        The vector a: "velocity", "angular_velocity", "force", "torque", "dipole", "induced_dipole",
        or "orientation", which is the direction of an item's own `axis`.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection or a name. By default there is one for each type of
        molecule and each name of free bead, or for each type of the items that `by` names.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    axis : str, default "z"
        The own axis whose direction is the orientation: "x", "y" or "z".
    legendre : int, optional
        Average the Legendre polynomial of this order, from 1 to 8, of the cosine between a(0) and
        a(t) instead.
    own_axes : bool, default False
        Take a along the item's own axes, and not the laboratory's.
    collective : bool, default False
        Take the sum of a over each group.
    subtract_mean : bool, default False
        Take the deviation of a from the group's mean.
    max_lag : int, optional
        The longest lag, in frames; by default half of them.
    dt : float, optional
        The time between the file's frames, in ps, if it does not say.

    Returns
    -------
    xarray.Dataset
        `correlation(group, lag)` is in the square of the quantity's units, such as Å²/ps², and
        without `legendre` also comes by component, with _x, _y and _z. For an orientation or a
        Legendre polynomial it is dimensionless. `normalized(group, lag)` is it over its value at
        lag 0, `integral(group, lag)` its running integral, and `correlation_time(group)` is in ps.
        `lag` is in ps; without times it counts steps, as in Monte Carlo, or else frames. Each
        variable has a standard error, `<name>_error`.

    Notes
    -----
    Every frame is a time origin. The correlation time is the integral of the normalized function,
    by the trapezoidal rule, up to the last lag before it reaches zero.

    References
    ----------
    .. [1] M. P. Allen and D. J. Tildesley, Computer Simulation of Liquids, 2nd ed. (Oxford
       University Press, 2017).

    Examples
    --------
    From the shell::

        colmol time-correlation water.zarr --quantity orientation --legendre 2 -o p2.zarr
    """
    asked = _CorrelationOptions(
        quantity, groups, by, axis, legendre, own_axes, collective, subtract_mean, dt
    )
    return asked.compute("time_correlation", _Correlation, Scope.of(trajectory, options), max_lag)


@with_shared_options
def spectrum(
    trajectory: Trajectory,
    quantity: str = "velocity",
    groups: Groups = None,
    *,
    by: str = "atom",
    axis: str = "z",
    legendre: int | None = None,
    own_axes: bool = False,
    collective: bool = False,
    subtract_mean: bool = False,
    max_lag: int | None = None,
    dt: float | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the spectrum of a vector: the cosine transform of its autocorrelation function.

    The velocities of atoms give the vibrational density of states.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    quantity : str, default "velocity"
        The vector a: "velocity", "angular_velocity", "force", "torque", "dipole", "induced_dipole",
        or "orientation", which is the direction of an item's own `axis`.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection or a name. By default there is one for each type of
        molecule and each name of free bead, or for each type of the items that `by` names.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    axis : str, default "z"
        The own axis whose direction is the orientation: "x", "y" or "z".
    legendre : int, optional
        Average the Legendre polynomial of this order, from 1 to 8, of the cosine between a(0) and
        a(t) instead.
    own_axes : bool, default False
        Take a along the item's own axes, and not the laboratory's.
    collective : bool, default False
        Take the sum of a over each group.
    subtract_mean : bool, default False
        Take the deviation of a from the group's mean.
    max_lag : int, optional
        The lag T at which the window ends, in frames; by default half of them. Fewer give a
        smoother and coarser spectrum.
    dt : float, optional
        The time between the file's frames, in ps, if it does not say.

    Returns
    -------
    xarray.Dataset
        `spectrum(group, frequency)` is in the units of the correlation times ps, and without
        `legendre` also comes by component, with _x, _y and _z. `frequency` is in 1/ps, and
        `wavenumber(frequency)` in 1/cm, if the frames have times in ps. Each variable has a
        standard error, `<name>_error`.

    Notes
    -----
    With the correlation C(t) = ⟨a(0)·a(t)⟩ and the Hann window w(t) = cos²(π t / 2T),

        S(ν) = 4 ∫ C(t) w(t) cos(2π ν t) dt,   from 0 to T.

    Its integral over the frequencies is the correlation at lag 0.

    Examples
    --------
    From the shell::

        colmol spectrum water.zarr --max-lag 500 -o spectrum.csv
    """
    asked = _CorrelationOptions(
        quantity, groups, by, axis, legendre, own_axes, collective, subtract_mean, dt
    )
    return asked.compute("spectrum", _Spectrum, Scope.of(trajectory, options), max_lag)


@with_shared_options
def thermo_correlation(
    trajectory: Trajectory,
    quantity: str = "potential_energy",
    *,
    subtract_mean: bool = True,
    max_lag: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the time autocorrelation function of a series in a store's thermo.

    The samples are those from the first chosen frame to the last, and `stride` thins them.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        The store of a run.
    quantity : str, default "potential_energy"
        The name of the series.
    subtract_mean : bool, default True
        Correlate the fluctuations about the mean.
    max_lag : int, optional
        The longest lag, in samples; by default half of them.
    select : str, optional
        It is refused, since the samples are of the whole system.

    Returns
    -------
    xarray.Dataset
        `correlation(group, lag)` is in the square of the series' units; its one group is the
        quantity. `normalized(group, lag)` is it over its value at lag 0, `integral(group, lag)` its
        running integral, and `correlation_time(group)` is in ps. `lag` is in ps; without times it
        counts steps, as in Monte Carlo, or else frames. Each variable has a standard error,
        `<name>_error`.

    Notes
    -----
    The correlation time is the integral of the normalized function, by the trapezoidal rule, up to
    the last lag before it reaches zero.

    Examples
    --------
    From the shell::

        colmol thermo-correlation water.zarr --quantity pressure -o pressure.zarr
    """
    scope = Scope.of(trajectory, options)
    source = scope.frames.encoding.get("source")
    if not source or not is_store(source):
        raise InputError("the samples come from the store of a run, when it has ended", source)
    if options.get("select") is not None:
        raise InputError("select chooses atoms, and these samples are of the whole system")
    thermo = open_thermo(source)
    require_choice("the quantity", quantity, [str(name) for name in thermo.data_vars])
    if "step" not in scope.frames:
        raise InputError("the trajectory needs the variable step(frame)")
    steps, chosen = thermo["step"].values, laid_out(scope.frames, "step", ["frame"]).values
    within = (steps >= chosen[0]) & ((steps <= chosen[-1]) | (options.get("stop") is None))
    values = thermo[quantity].values
    rows = np.flatnonzero(within & np.isfinite(values))[:: options.get("stride", 1)]
    clock = {x: ("frame", thermo[x].values[rows]) for x in ("step", "time") if x in thermo}
    samples = xr.Dataset(coords=clock | {"frame": ("frame", rows)})
    lags = Lags.of(samples, _or_half(max_lag, samples), None)
    units = thermo[quantity].attrs.get("units", "1")
    statistic = _Correlation(lags, units if units == "1" else f"({units})^2", None, False, False)
    series = values[rows] - subtract_mean * values[rows].mean()
    whole, *parts = in_stretches(statistic, series[None, None].astype(float))
    result = statistic.result([quantity], [with_errors(statistic, whole, parts)]).dataset()
    settings = {"quantity": quantity, "subtract_mean": subtract_mean, "max_lag": lags.last}
    result = scope.described(result, "thermo_correlation", settings)
    return delivered(result.assign_attrs(frames=len(rows)), scope)


def _or_half(max_lag: int | None, frames: xr.Dataset) -> int | None:
    given = max_lag is not None or frames.encoding.get("planning")
    return max_lag if given else max(1, frames.sizes["frame"] // 2)


@dataclass(frozen=True)
class _CorrelationOptions:
    quantity: str
    groups: Groups
    by: str
    axis: str
    legendre: int | None
    own_axes: bool
    collective: bool
    subtract_mean: bool
    dt: float | None

    def compute(
        self, name: str, kind: type["_Correlation"], scope: Scope, max_lag: int | None
    ) -> xr.Dataset:
        require_choice("the quantity", self.quantity, QUANTITIES)
        require_choice("the axis", self.axis, ("x", "y", "z"))
        if self.legendre is not None and self.legendre not in range(1, _HIGHEST_ORDER + 1):
            raise InputError(f"legendre={self.legendre} must be from 1 to {_HIGHEST_ORDER}")
        if self.own_axes and self.quantity == "orientation":
            raise InputError("a molecule does not turn in its own axes; leave out own_axes")
        items, axis = particles_of(scope, self.groups, self.by), "xyz".index(self.axis)
        signal = Signal.of(scope, items, self.quantity, axis, self.own_axes, self.collective)
        lags = Lags.of(scope.frames, _or_half(max_lag, scope.frames), self.dt)
        pure = self.legendre or is_reduced(scope.frames)
        units = "1" if pure else QUANTITIES[self.quantity][1]
        statistic = kind(lags, units, self.legendre, self.subtract_mean, self.legendre is None)
        return correlate(name, signal, statistic, scope, vars(self) | {"max_lag": lags.last})


@dataclass(frozen=True)
class _Correlation(Statistic):
    units: str
    legendre: int | None
    subtract_mean: bool
    has_directions: bool

    def series(self, values: Floats, cells: Floats) -> Floats:
        vectors = super().series(values, cells)
        return vectors if self.legendre is None else _harmonics(vectors, int(self.legendre))

    def by_channel(self, sums: LagSums) -> Floats:
        n_pairs = np.where(sums.n_pairs > 0, sums.n_pairs, np.nan)
        mean = self.subtract_mean * sums.ends[:, :1] / (2 * n_pairs[0])
        means: Floats = (sums.products - mean * sums.ends) / n_pairs + mean**2
        return means

    def estimates(self, sums: LagSums) -> dict[str, Estimate]:
        along, lags = self.by_channel(sums), self.lags
        total = along.sum(axis=0)
        start = total[0] if total[0] > 0 else np.nan
        integral = (total.cumsum() - (total + total[0]) / 2) * lags.spacing
        end = np.append(total > 0, False).argmin() - 1
        found = {
            "correlation": Estimate(("lag",), total, self.units),
            "normalized": Estimate(("lag",), total / start, "1"),
            "integral": Estimate(("lag",), integral, lags.times(self.units)),
            "correlation_time": Estimate((), integral[end] / start, lags.units),
        }
        if self.has_directions:
            found |= Estimate(("lag",), along, self.units).by_direction("correlation")
        return found


class _Spectrum(_Correlation):
    def coordinates(self) -> dict[str, Any]:
        lags = self.lags
        frequency = np.arange(lags.last + 1) / (2 * lags.last * lags.spacing)
        scales = {"frequency": ("frequency", frequency, {"units": lags.rate("1")})}
        if lags.units == "ps":
            scales["wavenumber"] = ("frequency", frequency / _LIGHT_SPEED, {"units": "1/cm"})
        return scales

    def estimates(self, sums: LagSums) -> dict[str, Estimate]:
        lags = self.lags
        window = np.cos(np.linspace(0, np.pi / 2, lags.last + 1)) ** 2
        along = 2 * lags.spacing * scipy.fft.dct(self.by_channel(sums) * window, type=1)
        units = lags.times(self.units)
        found = {"spectrum": Estimate(("frequency",), along.sum(axis=0), units)}
        if self.has_directions:
            found |= Estimate(("frequency",), along, units).by_direction("spectrum")
        return found


def _harmonics(vectors: Floats, order: int) -> Floats:
    """Return the real spherical harmonics, whose products add up to the Legendre polynomial."""
    length = np.linalg.norm(vectors, axis=1)
    if not length.all():
        raise InputError("a vector of length 0 has no direction; choose groups that have one")
    x, y, z = vectors.swapaxes(0, 1) / length
    polynomial = Legendre.basis(order)
    channels = [polynomial(z)]
    for m in range(1, order + 1):
        scale = math.sqrt(2 * math.factorial(order - m) / math.factorial(order + m))
        wave = scale * polynomial.deriv(m)(z) * (x + 1j * y) ** m
        channels += [wave.real, wave.imag]
    return np.stack(channels, axis=1)
