"""Correlation functions in time, and their spectra."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import scipy.fft
import xarray as xr
from numpy.polynomial import Legendre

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
    """Return `correlation(group, lag)`, the mean of a(0)·a(t), and its `correlation_time`.

    The `quantity` a is velocity, angular_velocity, force, torque, dipole, induced_dipole, or
    orientation, which is the direction of the molecule's own `axis`: x, y or z. With `legendre`,
    that polynomial of the cosine between a(0) and a(t) is averaged instead. With `own_axes`, a is
    taken along the molecule's axes, and not the laboratory's. With `collective` it is the sum over
    a group, and with `subtract_mean` its deviation from the group's mean.

    The `groups` are selections; by default there is one for each type of molecule or free bead.
    `by` is atom, body, molecule, chain or assembly. Lags reach to `max_lag` frames, by default to
    half of them. `dt` is the time between the file's frames, if it does not say.

    Example: colmol time-correlation water.zarr --quantity orientation --legendre 2 -o p2.zarr
    """
    asked = _Asked(quantity, groups, by, axis, legendre, own_axes, collective, subtract_mean, dt)
    return asked.answer("time_correlation", _Correlation, Scope.of(trajectory, options), max_lag)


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
    """Return `spectrum(group, frequency)`, the cosine transform of a correlation function.

    Its integral over the frequencies is the correlation at lag 0. A Hann window ends at `max_lag`
    frames, by default half of them; fewer give a smoother and coarser spectrum. The velocities of
    atoms give the density of vibrational states.

    `quantity`, `groups`, `by`, `axis`, `legendre`, `own_axes`, `collective`, `subtract_mean` and
    `dt` are those of time-correlation.

    Example: colmol spectrum water.zarr --max-lag 500 -o spectrum.csv
    """
    asked = _Asked(quantity, groups, by, axis, legendre, own_axes, collective, subtract_mean, dt)
    return asked.answer("spectrum", _Spectrum, Scope.of(trajectory, options), max_lag)


def thermo_correlation(
    trajectory: Trajectory,
    quantity: str = "potential_energy",
    *,
    subtract_mean: bool = True,
    max_lag: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the `correlation(group, lag)` and `correlation_time` of a series in a store's thermo.

    The `quantity` is the name of the series. With `subtract_mean`, its fluctuations are correlated.
    Lags reach to `max_lag` samples, by default to half of them. The samples are those from the
    first chosen frame to the last, and `stride` thins them.

    Example: colmol thermo-correlation water.zarr --quantity pressure -o pressure.zarr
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
class _Asked:
    quantity: str
    groups: Groups
    by: str
    axis: str
    legendre: int | None
    own_axes: bool
    collective: bool
    subtract_mean: bool
    dt: float | None

    def answer(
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
