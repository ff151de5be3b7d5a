"""Free energies between neighbouring states, by perturbation and by Bennett's acceptance ratio."""

import math
import warnings
from collections.abc import Sequence
from itertools import pairwise
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.datasets import require_slice
from colmol.analysis.core.results import PURE, described
from colmol.analysis.core.statistics import statistical_inefficiency
from colmol.analysis.free_energy.bar import Estimate, StateSamples, estimates
from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import ATM_PER_ENERGY_DENSITY
from colmol.engine.errors import InputError, InputWarning
from colmol.io.files.locations import AnyPath, Location, locate
from colmol.io.store import is_store, names_store, open_store
from colmol.io.tinker.files.bar import Samples, read_bar

WINDOWS_STORE = "windows.zarr"
STATES = ("previous", "own", "next")
_POOR_OVERLAP = 0.1
_FEWEST_SAMPLES = 10
_SAME_ENERGY = 1e-3  # kcal/mol; a .bar file has four decimals

Pair = tuple[Samples, Samples]


def free_energy(
    source: xr.Dataset | AnyPath | Sequence[AnyPath],
    *,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    pressure: float | None = None,
) -> xr.Dataset:
    """Return the free energy of the last state minus that of the first, by BAR and by FEP.

    Parameters
    ----------
    source : xarray.Dataset, path or sequence of path
        The result of `run_windows`, its folder, or Tinker .bar files in the order of their states.
    start : int, optional
        The first frame of each trajectory, from 0, or from the end if negative.
    stop : int, optional
        Stop before this frame, as a slice does.
    stride : int, default 1
        Take every so many frames.
    pressure : float, optional
        The pressure for the pV of enthalpies, in atm. A .bar file does not tell it, and gets 1 atm
        by default; windows know that of their runs, and take none.

    Returns
    -------
    xarray.Dataset
        By `pair` of neighbouring states, in kcal/mol: Bennett's `free_energy`, the `forward_fep`
        and `backward_fep` estimates, the `enthalpy` from Bennett's condition and `enthalpy_direct`
        from the two means; and the `entropy` in kcal/mol/K. Each has its sum over the pairs,
        `total_<name>`, and both have a `<name>_error` that allows for correlation in time.

        `overlap(pair)` is 1 for equal states, and `independent_samples(pair)` is the smaller
        effective sample size of the two trajectories. There is a warning if the first is below 0.1,
        or the second below 10.

    Notes
    -----
    With ΔU = U₁ − U₀, the forward estimate is −kT ln ⟨exp(−ΔU / kT)⟩₀, and the backward one kT ln
    ⟨exp(ΔU / kT)⟩₁. With the Fermi function f, Bennett's ΔG solves

        Σ₀ f(x) = Σ₁ f(−x),   x = (ΔU − ΔG) / kT + ln(N₀ / N₁).

    References
    ----------
    .. [1] C. H. Bennett, J. Comput. Phys. 22, 245 (1976).
    .. [2] R. W. Zwanzig, J. Chem. Phys. 22, 1420 (1954).
    """
    require_slice(start, stop, stride)
    frames, labels = slice(start, stop, stride), dict[str, Any]()
    if isinstance(source, str | PathLike):
        source = [source]
    if not isinstance(source, xr.Dataset) and len(source) == 1 and names_store(source[0]):
        source = _open_windows(locate(source[0]))
    if isinstance(source, xr.Dataset):
        if pressure is not None:
            raise InputError("`pressure` is for .bar files; windows know that of their runs")
        pairs, origin = _pairs_of(source), source.encoding.get("source", "")
        pressure = source.attrs.get("pressure") or 0.0
        for name in (name for name in ("ele", "vdw") if name in source.variables):
            values = source[name].values
            labels |= {f"{name}_from": values[:-1], f"{name}_to": values[1:]}
        names = [f"windows {a} and {b}" for a, b in pairwise(source["window"].values)]
    else:
        if not (names := [str(path) for path in source]):
            raise InputError("at least one .bar file is needed")
        pairs, origin, labels = [read_bar(name) for name in names], " ".join(names), {"file": names}
    result = _result(pairs, names, (frames, frames), pressure, correlated=True)
    coordinates = {name: ("pair", values, PURE) for name, values in labels.items()}
    return result.assign_coords(coordinates).assign_attrs(source=origin)


def bar_file_estimates(
    path: AnyPath,
    first: slice = slice(None),
    second: slice = slice(None),
    *,
    pressure: float | None = None,
    correlated: bool = True,
) -> xr.Dataset:
    """Do what `free_energy` does for one file, with a choice of frames for each trajectory.

    Unless `correlated`, the errors take the frames as independent, as Tinker's do.
    """
    result = _result([read_bar(path)], [str(path)], (first, second), pressure, correlated)
    return result.assign_attrs(source=str(path))


def _open_windows(path: Location) -> xr.Dataset:
    if path.is_dir() and not is_store(path):
        if not (path / WINDOWS_STORE).exists():
            cause = f"this folder has no {WINDOWS_STORE}; `colmol windows` writes it when it ends"
            raise InputError(cause, path)
        path /= WINDOWS_STORE
    windows = open_store(path)
    windows.encoding["source"] = str(path)
    return windows


def _pairs_of(windows: xr.Dataset) -> list[Pair]:
    origin = windows.encoding.get("source")
    layout = ("window", "frame", "state")
    if "energy" not in windows or {*windows["energy"].dims} != {*layout}:
        raise InputError("this is not the result of `run_windows`", origin)
    if windows.sizes["window"] < 2 or (np.diff(windows["window"]) != 1).any():
        raise InputError("two or more windows are needed, in order and without a gap", origin)
    energy = windows["energy"].sel(state=list(STATES)).transpose(*layout).values
    volume = windows["volume"].transpose(*layout[:2]).values
    temperature = float(windows.attrs["temperature"])
    return [
        (
            Samples(temperature, energy[k, :, 1:], volume[k]),
            Samples(temperature, energy[k + 1, :, :2], volume[k + 1]),
        )
        for k in range(len(energy) - 1)
    ]


def _result(
    pairs: list[Pair],
    names: list[str],
    frames: tuple[slice, slice],
    pressure: float | None,
    correlated: bool,
) -> xr.Dataset:
    if not math.isfinite(pressure := 1.0 if pressure is None else pressure):
        raise InputError(f"pressure={pressure} must be a finite number")
    temperature, found, overlap, effective_samples = pairs[0][0].temperature, [], [], []
    require_positive("temperature", temperature)
    pairs = [
        _chosen(pair, frames, temperature, name) for pair, name in zip(pairs, names, strict=True)
    ]
    for pair, name in zip(pairs, names, strict=True):
        sides = [_state_samples(samples, state, pressure) for state, samples in enumerate(pair)]
        by_name, shared = estimates(sides[0], sides[1], temperature)
        influences = by_name["free_energy"].influences
        found.append(by_name)
        overlap.append(shared)
        effective_samples.append(min(len(x) / statistical_inefficiency(x) for x in influences))
        _warn_if_weak(name, shared, effective_samples[-1])

    joined = [_are_one_trajectory(before[1], after[0]) for before, after in pairwise(pairs)]
    variables: dict[str, Any] = {}
    totals: dict[str, Any] = {}
    for name in found[0]:
        units = {"units": "kcal/mol/K" if name == "entropy" else "kcal/mol"}
        steps = [by_name[name] for by_name in found]
        errors = [_error(step.influences, correlated) for step in steps]
        variables[name] = ("pair", [step.value for step in steps], units)
        variables[f"{name}_error"] = ("pair", errors, units)
        totals[f"total_{name}"] = ((), sum(step.value for step in steps), units)
        totals[f"total_{name}_error"] = ((), _error(_summed(steps, joined), correlated), units)
    variables["overlap"] = ("pair", overlap, PURE)
    variables["independent_samples"] = ("pair", effective_samples, PURE)
    result = xr.Dataset(variables | totals, {"pair": ("pair", np.arange(len(pairs)), PURE)})
    n_frames = sum(len(samples.volume) for pair in pairs for samples in pair)
    return described(
        result, "free_energy", temperature=temperature, pressure=pressure, frames=n_frames
    )


def _chosen(pair: Pair, frames: tuple[slice, slice], temperature: float, name: str) -> Pair:
    if any(each.step is not None and each.step < 1 for each in frames):
        raise InputError("the stride must be at least 1")
    first, second = (samples.sliced(each) for samples, each in zip(pair, frames, strict=True))
    for state, samples in enumerate((first, second)):
        if samples.temperature != temperature:
            cause = f"{samples.temperature:g} K and {temperature:g} K"
            raise InputError(f"not implemented: states at different temperatures, {cause}", name)
        if (count := len(samples.volume)) < 2:
            counts = f"{count} of {len(pair[state].volume)} are chosen"
            raise InputError(f"each trajectory needs two frames or more, and {counts}", name)
        if np.isnan(samples.energy).any() or not np.isfinite(samples.energy[:, state]).all():
            raise InputError("an energy is not a finite number", name)
    return first, second


def _state_samples(samples: Samples, state: int, pressure: float) -> StateSamples:
    # At one pressure, pV is the same in both states of a frame, and is no part of their gap.
    work = pressure / ATM_PER_ENERGY_DENSITY * samples.volume
    return StateSamples(
        samples.energy[:, state] + work, samples.energy[:, 1] - samples.energy[:, 0]
    )


def _are_one_trajectory(before: Samples, after: Samples) -> bool:
    own, other = before.energy[:, 1], after.energy[:, 0]
    return own.shape == other.shape and np.allclose(own, other, rtol=0, atol=_SAME_ENERGY)


def _summed(steps: list[Estimate], joined: list[bool]) -> list[Floats]:
    """Return the influences on a sum, with one series for each trajectory."""
    series = list(steps[0].influences)
    for step, shares_one in zip(steps[1:], joined, strict=True):
        first, second = step.influences
        series += [series.pop() + first if shares_one else first, second]
    return series


def _error(influences: Sequence[Floats], correlated: bool) -> float:
    return math.sqrt(
        sum(x @ x * (statistical_inefficiency(x) if correlated else 1) for x in influences)
    )


def _warn_if_weak(name: str, overlap: float, effective_samples: float) -> None:
    if overlap < _POOR_OVERLAP:
        cause = f"the overlap is only {overlap:.2g}; put a window between these states"
    elif effective_samples < _FEWEST_SAMPLES:
        cause = (
            f"a trajectory is worth only {effective_samples:.0f} independent samples; run longer"
        )
    else:
        return
    warnings.warn(f"{name}: {cause}. The errors may be too low", InputWarning, stacklevel=4)
