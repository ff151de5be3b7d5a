"""Monte Carlo integrals over the placements of a dimer, with their standard errors."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import BOLTZMANN
from colmol.engine.dimers.energies import DimerEnergy
from colmol.engine.dimers.sampling import Range, Shell, random_placements
from colmol.engine.errors import InputError


class Estimate(NamedTuple):
    value: float
    error: float


class EnergyAverages(NamedTuple):
    """In kcal/mol. The three are unweighted, Boltzmann-weighted, and −kT ln⟨exp(−u/kT)⟩."""

    mean_energy: Estimate
    thermal_energy: Estimate
    free_energy: Estimate


def second_virial_coefficient(
    energy_of: DimerEnergy,
    shell: Shell,
    temperature: float,
    samples: int,
    generator: np.random.Generator,
) -> Estimate:
    """Return −2π ∫ ⟨exp(−u/kT) − 1⟩ r² dr over the shell, in Å³."""
    (inner, outer), power, sums = shell.r, shell.power, np.zeros(2)
    normalisation = (outer ** (power + 1.0) - inner ** (power + 1.0)) / (power + 1)
    for energy, separation, _ in random_placements(energy_of, shell, samples, generator):
        distance = np.linalg.norm(separation, axis=1)
        integrand = -2 * math.pi * normalisation * distance ** (2 - power)
        with np.errstate(over="ignore"):
            integrand *= np.expm1(-energy / (BOLTZMANN * temperature))  # the Mayer function
            sums += integrand.sum(), integrand @ integrand
    if not np.isfinite(sums).all():
        raise InputError("B₂ diverges: the potential has a hole within the shell")
    mean = sums[0] / samples
    return Estimate(mean, math.sqrt(max(sums[1] / samples - mean**2, 0) / (samples - 1)))


def random_energies(
    energy_of: DimerEnergy, shell: Shell, samples: int, generator: np.random.Generator
) -> Floats:
    return np.concatenate(
        [batch.energy for batch in random_placements(energy_of, shell, samples, generator)]
    )


def energy_averages(energies: Floats, temperature: float) -> EnergyAverages:
    """Overlaps are left out of the mean, and have a Boltzmann factor of 0 in the free energy."""
    samples, finite = len(energies), energies[np.isfinite(energies)]
    if len(finite) < 2:
        raise InputError("the molecules overlap in this shell")
    kt, lowest = BOLTZMANN * temperature, finite.min()
    weight = np.exp((lowest - finite) / kt)
    weighted, mean_weight = np.average(finite, weights=weight), weight.sum() / samples
    relative_variance = max(weight @ weight / samples / mean_weight**2 - 1, 0)
    return EnergyAverages(
        Estimate(finite.mean(), finite.std(ddof=1) / math.sqrt(len(finite))),
        Estimate(weighted, np.linalg.norm(weight * (finite - weighted)) / weight.sum()),
        Estimate(lowest - kt * math.log(mean_weight), kt * math.sqrt(relative_variance / samples)),
    )


def energy_density(energies: Floats, bins: int, limits: Range | None) -> tuple[Floats, Floats]:
    """Return the centres of the bins, and the probability density among all the placements."""
    counts, edges = np.histogram(energies[np.isfinite(energies)], bins, limits)
    return (edges[1:] + edges[:-1]) / 2, counts / len(energies) / np.diff(edges)
