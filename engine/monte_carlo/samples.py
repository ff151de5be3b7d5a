"""The sampler's rows of numbers as named thermodynamic series."""

import math
import re

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.kernels.monte_carlo.sampler import COLUMNS
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.compilation.assemblies import AssemblyTables
from colmol.engine.monte_carlo.compilation.sampler import BIAS, CompiledSampler
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.preparation import coupling_power


def named_series(
    rows: Floats, compiled: CompiledSampler, plan: MonteCarlo, thermal_energy: float, has_cell: bool
) -> dict[str, Floats]:
    """What is measured only now and then is NaN in between."""
    fixed = dict(zip(COLUMNS, rows.T, strict=False))
    slots, n_labels = compiled.energies.slots, len(compiled.chain_labels)
    ends = np.cumsum(
        [len(COLUMNS), max(len(slots), 1), 3 * n_labels, len(compiled.assemblies.measured)]
    )
    _, energies, chains, assemblies, insertions = np.split(rows.T, ends)
    series = {"step": fixed["step"], "potential_energy": np.zeros(len(rows))}
    for (name, _), energy in zip(slots, energies, strict=False):
        series[f"{name}_energy"] = series.get(f"{name}_energy", 0) + energy
        series["potential_energy"] = series["potential_energy"] + energy * (name != BIAS)
    if has_cell:
        series |= _pressures(fixed, compiled.hard_contacts, thermal_energy)
    if any(isinstance(move, moves.Exchange) for move in plan.moves):
        series["particle_count"] = fixed["count"]
    if compiled.n_sites:
        series["ionization"] = fixed["ionized"] / compiled.n_sites
    by_label = chains.reshape(n_labels, 3, len(rows))
    for k, name in enumerate(("ree_squared", "rg_squared", "bond_squared")):
        if (counts := compiled.chain_counts[:, k]).any():
            series[name] = by_label[:, k].sum(axis=0) / counts.sum()
        for number in np.flatnonzero(counts) if n_labels > 1 else ():
            label = _as_name(compiled.chain_labels[number])
            series[f"{name}_{label}"] = by_label[number, k] / counts[number]
    series |= _assembly_sizes(assemblies, compiled.assemblies)
    for probe, weight in enumerate(insertions, 1):
        series["insertion_weight" + f"_{probe}" * (probe > 1)] = weight
    if plan.umbrella is not None:
        series["umbrella_distance"] = fixed["distance"]
    if (coupling := plan.coupling) is not None:
        powers = [0 if term is None else coupling_power(term, coupling) for _, term in slots]
        slope = sum(
            (n * energy for n, energy in zip(powers, energies, strict=False)), np.zeros(len(rows))
        )
        if coupling.radius and compiled.hard_contacts.any():
            slope = slope + 3 * coupling.radius * thermal_energy * fixed["contact"]
        series["coupling_derivative"] = slope / coupling.strength
    return series


def _as_name(label: str) -> str:
    return re.sub(r"[^\w+-]", "_", label)


def _assembly_sizes(sums: Floats, tables: AssemblyTables) -> dict[str, Floats]:
    series = {}
    for number, (kind, label) in enumerate(tables.measured):
        alike = np.array([other == kind for other, _ in tables.measured])
        series[f"{kind}_rg_squared"] = sums[alike].sum(axis=0) / tables.counts[alike].sum()
        if alike.sum() > 1:
            series[f"{kind}_rg_squared_{_as_name(label)}"] = sums[number] / tables.counts[number]
    return series


def _pressures(
    fixed: dict[str, Floats], contacts: Floats, thermal_energy: float
) -> dict[str, Floats]:
    volume, count = fixed["volume"], fixed["count"]
    unit = thermal_energy / volume * units.ATM_PER_ENERGY_DENSITY
    soft = count - fixed["virial"] / (3 * thermal_energy)
    series = {"volume": volume, "pressure": soft * unit}
    some = np.where(count > 0, count, np.nan)
    series["compressibility_factor"] = (soft + fixed["contact"]) / some
    if contacts.any():
        series["contact_pressure"] = fixed["contact"] * unit
    if len(contacts) == 1 and contacts[0]:
        series["rdf_contact"] = (
            fixed["contact"] * volume / (2 * math.pi / 3 * contacts[0] ** 3 * some**2)
        )
    return series
