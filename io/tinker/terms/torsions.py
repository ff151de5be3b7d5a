"""Proper torsions, and those of pi bonds."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.system.model import Part
from colmol.engine.terms import PiTorsions, Torsions
from colmol.io.tinker.assignment import Assignment, Rows, match
from colmol.io.tinker.keys.records import Indices, Record
from colmol.io.tinker.ligand import torsion_scales

MOST_FOLDS = 6


def torsion_parameters(job: Assignment) -> Rows:
    """Return the six amplitudes and the six phases of every torsion."""

    def choose(key: Indices) -> list[float] | None:
        ring, a, b, c, d = key
        records = job.ring_records("torsion", ring)
        record = (
            records.first((a, b, c, d))
            or records.first((0, b, c, d), (a, b, c, 0))
            or records.first((0, b, c, 0))
        )
        return None if record is None else fourier_series(record, MOST_FOLDS)

    atoms = job.graph.torsions
    keys = np.column_stack([job.ring_sizes("torsion", atoms), job.atom_class[atoms]])
    rows = match(atoms, keys, choose, 2 * MOST_FOLDS)
    for altered, record in job.overrides("torsion", atoms):
        rows.values[altered] = fourier_series(record, MOST_FOLDS)
    return rows


def torsion_terms(job: Assignment) -> Iterator[Part]:
    rows = job.shared(torsion_parameters)
    job.require("torsion", rows)
    values = rows.values.copy()
    values[:, :MOST_FOLDS] *= torsion_scales(job, rows.atoms)[:, None]
    yield fourier_term(job, rows._replace(values=values), "torsionunit", "torsion")


def pi_torsion_terms(job: Assignment) -> Iterator[Part]:
    graph = job.graph
    bonds = graph.bonds[(graph.degree[graph.bonds] == 3).all(axis=1)]
    atoms = np.column_stack(
        [graph.other_neighbours(bonds, 3), bonds, graph.other_neighbours(bonds[:, ::-1], 3)]
    )
    rows = match(atoms, job.atom_class[bonds], job.records("pitors").values, 1)
    atoms, values, _ = job.weighted(rows, unit=job.keywords.real("pitorsunit", 1.0))
    yield PiTorsions(atoms=atoms, amplitude=values[:, 0], tinker_virial=True)


def fourier_series(record: Record, n_folds: int) -> list[float]:
    """Return the amplitudes, then the phases, of a record's triples `amplitude phase fold`."""
    given, series = record.given, [0.0] * (2 * n_folds)
    for start in range(0, len(given), 3):
        amplitude, phase, fold = [*given[start : start + 3], 0.0, 0.0][:3]
        if fold in range(1, n_folds + 1):
            series[int(fold) - 1], series[n_folds + int(fold) - 1] = amplitude, phase
        elif amplitude and record.line.in_key_file:
            record.line.warn(f"as in Tinker, a term whose fold is not 1 to {n_folds} is dropped")
    return series


def fourier_term(job: Assignment, rows: Rows, unit_keyword: str, name: str) -> Torsions:
    n_folds = rows.values.shape[1] // 2
    atoms, values, _ = job.weighted(rows, n_folds, job.keywords.real(unit_keyword, 1.0))
    n_used = 1 + np.flatnonzero(values[:, :n_folds].any(axis=0)).max(initial=0)
    amplitude, phase = values[:, :n_used], np.radians(values[:, n_folds : n_folds + n_used])
    return Torsions(atoms=atoms, amplitude=amplitude, phase=phase, name=name)
