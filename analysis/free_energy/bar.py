"""The free energy, enthalpy and entropy between two states, from samples of each.

Every estimate comes with each sample's influence: what it adds, to first order, to the error. The
influences of a trajectory are a time series, so they show its correlation. They also add up, so the
error of a sum is right where its terms share a trajectory.
"""

from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import BOLTZMANN

# In kcal/mol. Overlapping atoms give any energy up to infinity, and have no weight long before.
_LARGEST_GAP = 1e12


class StateSamples(NamedTuple):
    """By frame of one state's trajectory: its own U + pV, and U₁ − U₀."""

    enthalpy: Floats
    gap: Floats


class Estimate(NamedTuple):
    value: float
    influences: tuple[Floats, Floats]  # of the frames of state 0, and of state 1


def estimates(
    first: StateSamples, second: StateSamples, temperature: float
) -> tuple[dict[str, Estimate], float]:
    """Return the estimates for going from the first state to the second, and their overlap."""
    thermal_energy = BOLTZMANN * temperature
    first, second = (
        side._replace(gap=np.clip(side.gap, -_LARGEST_GAP, _LARGEST_GAP))
        for side in (first, second)
    )
    n_first, n_second = len(first.gap), len(second.gap)
    forward, by_first = _log_mean(-first.gap / thermal_energy)
    backward, by_second = _log_mean(second.gap / thermal_energy)
    free_energy, excess = _acceptance_ratio(
        first.gap / thermal_energy, second.gap / thermal_energy, thermal_energy
    )
    enthalpy, shared = _enthalpy(first, second, excess, free_energy, thermal_energy)
    entropy = (h - g for h, g in zip(enthalpy.influences, free_energy.influences, strict=True))
    found = {
        "free_energy": free_energy,
        "forward_fep": Estimate(
            -thermal_energy * forward, (-thermal_energy * by_first, np.zeros(n_second))
        ),
        "backward_fep": Estimate(
            thermal_energy * backward, (np.zeros(n_first), thermal_energy * by_second)
        ),
        "enthalpy": enthalpy,
        "enthalpy_direct": Estimate(
            float(second.enthalpy.mean() - first.enthalpy.mean()),
            (-_centred(first.enthalpy) / n_first, _centred(second.enthalpy) / n_second),
        ),
        "entropy": Estimate(
            (enthalpy.value - free_energy.value) / temperature,
            (next(entropy) / temperature, next(entropy) / temperature),
        ),
    }
    return found, shared * (1 / n_first + 1 / n_second)


def _acceptance_ratio(
    first: Floats, second: Floats, thermal_energy: float
) -> tuple[Estimate, tuple[Floats, Floats]]:
    """Solve Σ₀ f(x) = Σ₁ f(−x), with f the Fermi function and x = (ΔU − ΔG)/kT + ln(N₀/N₁).

    The gaps are in kT. Each side's x is returned too.
    """
    from scipy.optimize import brentq  # slow to import

    counts = np.log(len(first) / len(second))

    def sides(shift: float) -> tuple[tuple[float, Floats], tuple[float, Floats]]:
        return _log_mean(_log_fermi(first - shift)), _log_mean(_log_fermi(shift - second))

    def imbalance(shift: float) -> float:
        (forward, _), (backward, _) = sides(shift)
        return float(forward - backward + counts)

    both, margin = np.concatenate([first, second]), abs(counts) + 1
    shift = brentq(imbalance, both.min() - margin, both.max() + margin, xtol=1e-12, maxiter=500)
    (_, by_first), (_, by_second) = sides(shift)
    value = thermal_energy * float(shift + counts)
    influences = -thermal_energy * by_first, thermal_energy * by_second
    return Estimate(value, influences), (first - shift, second - shift)


def _enthalpy(
    first: StateSamples,
    second: StateSamples,
    excess: tuple[Floats, Floats],
    free_energy: Estimate,
    thermal_energy: float,
) -> tuple[Estimate, float]:
    """Return ∂(βΔG)/∂β, by differentiating Bennett's condition, and Σ f (1 − f) over all frames."""
    fermi = [np.exp(_log_fermi(x)) for x in excess]
    weight = [np.exp(_log_fermi(x) + _log_fermi(-x)) for x in excess]
    if not (shared := float(sum(w.sum() for w in weight))) > 1e-100:
        unknown = (np.full(len(first.gap), np.nan), np.full(len(second.gap), np.nan))
        return Estimate(np.nan, unknown), shared
    sides = list(zip((first, second), fermi, weight, strict=True))
    terms = [_centred(f) * _centred(side.enthalpy) + w * side.gap for side, f, w in sides]
    value = float(sum(each.sum() for each in terms)) / shared
    # How the estimate would move with the free energy that it was found at.
    slope = sum(w @ (_centred(s.enthalpy) + (1 - 2 * f) * (s.gap - value)) for s, f, w in sides)
    by_first, by_second = (
        (_centred(own - w * value) + slope * through / thermal_energy) / shared
        for own, w, through in zip(terms, weight, free_energy.influences, strict=True)
    )
    return Estimate(value, (by_first, by_second)), shared


def _log_mean(logarithms: Floats) -> tuple[float, Floats]:
    """Return ln ⟨exp⟩, and each sample's influence on it."""
    largest = logarithms.max()
    weights = np.exp(logarithms - largest)
    return float(largest + np.log(weights.mean())), _centred(weights / weights.sum())


def _log_fermi(x: Floats) -> Floats:
    return -np.logaddexp(0, x)


def _centred(values: Floats) -> Floats:
    centred: Floats = values - values.mean()
    return centred
