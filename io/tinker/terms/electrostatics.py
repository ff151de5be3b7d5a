"""Partial charges, bond dipoles and an external field."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.units import COULOMB, DEBYE_PER_E_ANGSTROM
from colmol.engine.errors import InputWarning
from colmol.engine.system.model import Part
from colmol.engine.terms import BondDipoles, ChargeDipoles, Coulomb, ExternalField, ScaledPairs
from colmol.io.tinker.assignment import Assignment, Rows, match
from colmol.io.tinker.connectivity import Lists
from colmol.io.tinker.keys.records import Indices, Record
from colmol.io.tinker.terms.ewald import ewald_settings
from colmol.io.tinker.terms.nonbonded import Reach, near_pairs, reach_of, scale_of

_MEGAVOLTS_PER_CM = 1439.96455  # in one e/Å²


def coulomb_constant(job: Assignment) -> float:
    return job.keywords.positive("electric", COULOMB) / job.keywords.positive("dielectric", 1.0)


def external_field(job: Assignment) -> tuple[Floats, float]:
    """Return the uniform field in kcal/mol/Å/e, and its frequency in 1/ps."""
    if (line := job.keywords.last("external-field")) is None:
        return np.zeros(3), 0.0
    field = np.array([*line.reals(1, 3), 0.0, 0.0][:3]) / _MEGAVOLTS_PER_CM
    return field * coulomb_constant(job), job.keywords.real("exfld-freq", 0.0) / 1000


def charge_terms(job: Assignment) -> Iterator[Part]:
    keywords, charge = job.keywords, job.topology.charge
    if not charge.any():
        return
    _warn_of_forgotten_charges(job)
    reach = reach_of(job, "charge")
    ewald = ewald_settings(job) if "ewald" in keywords else None
    grouped = "neutral-groups" in keywords and ewald is None and reach.cutoff is not None
    yield Coulomb(
        charge=charge,
        constant=coulomb_constant(job),
        buffer=keywords.not_negative("chg-buffer", 0.0),
        scaled=_scaled_pairs(job),
        ewald=ewald,
        representative=_representatives(job) if grouped else None,
        cutoff=reach.cutoff,
        switch=_shifted_switch(job, reach) if ewald is None else None,
        weights=job.selection.pair_weights,
        tinker_virial=True,
    )
    if "external-field" in keywords:
        field, frequency = external_field(job)
        yield ExternalField(charge=charge * job.selection.active, field=field, frequency=frequency)


def dipole_parameters(job: Assignment) -> Rows:
    """Return the bonds that have a dipole, with its moment in debye and its place on the bond."""

    def oriented(record: Record, forwards: bool) -> tuple[float, float]:
        moment, fraction = [*record.given, 0.5][:2]
        return (moment, fraction) if forwards else (-moment, 1 - fraction)

    def choose(key: Indices) -> tuple[float, float] | None:
        record = job.ring_records("dipole", key[0]).first(key[1:])
        return None if record is None else oriented(record, record.indices == key[1:])

    atoms = job.graph.bonds
    keys = np.column_stack([job.ring_sizes("dipole", atoms), job.topology.type[atoms]])
    rows = match(atoms, keys, choose, 2)
    for altered, record in job.overrides("dipole", atoms):
        rows.values[altered] = oriented(record, record.indices[0] > record.indices[1])
    return rows.where(rows.values[:, 0] != 0)


def dipole_terms(job: Assignment) -> Iterator[Part]:
    if len(job.shared(dipole_parameters).atoms):
        yield BondDipoles(**_dipole_columns(job, reach_of(job, "dipole")))


def charge_dipole_terms(job: Assignment) -> Iterator[Part]:
    if len(job.shared(dipole_parameters).atoms) and job.topology.charge.any():
        both = zip(reach_of(job, "charge"), reach_of(job, "dipole"), strict=True)
        reach = Reach._make(math.sqrt(a * b) if a and b else None for a, b in both)
        yield ChargeDipoles(charge=job.topology.charge, **_dipole_columns(job, reach))


def _dipole_columns(job: Assignment, reach: Reach) -> dict[str, Any]:
    atoms, values, _ = job.shared(dipole_parameters)
    return {
        "atoms": atoms,
        "moment": values[:, 0] / DEBYE_PER_E_ANGSTROM,
        "fraction": values[:, 1],
        "constant": coulomb_constant(job),
        "cutoff": reach.cutoff,
        "switch": reach.switch,
        "weights": job.selection.pair_weights,
    }


def _shifted_switch(job: Assignment, reach: Reach) -> float | None:
    if reach.cutoff is None or reach.taper is None:
        return None
    if reach.taper > reach.cutoff:
        raise job.keywords.lines("taper", "charge-taper")[-1].error(
            f"{reach.taper:g} Å lies beyond the charge cutoff of {reach.cutoff:g} Å; "
            "for a sharp cutoff use 'truncate'"
        )
    # A taper of no width still shifts the potential to zero at the cutoff.
    return min(reach.taper, reach.cutoff * (1 - 1e-7))


def _representatives(job: Assignment) -> Integers:
    """A terminal atom belongs to its neighbour, if that has two or more charged neighbours."""
    representative = np.arange(job.system.n_atoms, dtype=np.int32)
    terminal, neighbour = job.graph.centres(1).T
    joins = job.graph.count_neighbours(job.topology.charge != 0)[neighbour] >= 2
    representative[terminal[joins]] = neighbour[joins]
    return representative


def _scaled_pairs(job: Assignment) -> ScaledPairs:
    pairs, scale, _ = near_pairs(job, "chg")
    if "neighbor-groups" in job.keywords:
        pairs, scale = _between_groups(job, pairs, scale)
    return ScaledPairs(atoms=pairs[scale != 1], scale=scale[scale != 1])


def _between_groups(job: Assignment, pairs: Integers, scale: Floats) -> tuple[Integers, Floats]:
    """Give every two atoms the scale of their representatives."""
    atoms = np.arange(job.system.n_atoms, dtype=np.int32)
    members = Lists(len(atoms), _representatives(job), atoms)
    pairs = np.concatenate([pairs, np.column_stack([atoms, atoms])])
    scale = np.concatenate([scale, np.full(len(atoms), scale_of(job.keywords, "chg", 0))])
    row, between = members.pairs(pairs)
    return between, scale[row]


def _warn_of_forgotten_charges(job: Assignment) -> None:
    """A type without a record is neutral: suspect if its molecule's charge is not whole."""
    topology, records = job.topology, job.records("charge")
    total = np.bincount(topology.molecule, topology.charge)
    suspect = (np.abs(total - np.rint(total)) > 0.01)[topology.molecule]
    suspect[[-record.indices[0] - 1 for record in records.by_atom]] = False
    types = [x for x in np.unique(topology.type[suspect]).tolist() if not records.first((x,))]
    if types:
        atom = int(np.flatnonzero(suspect & (topology.type == types[0]))[0])
        warnings.warn(
            f"type {types[0]} has no charge record and is neutral, which leaves the molecule of "
            f"{topology.describe(atom)} with a charge of {total[topology.molecule[atom]]:.3f} e",
            InputWarning,
            stacklevel=2,
        )
