"""Stretch-bend, stretch-torsion and angle-torsion terms, which share the others' ideal values."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.model import Part
from colmol.engine.terms import AngleTorsions, StretchBends, StretchTorsions
from colmol.io.tinker.assignment import Assignment, Rows, match
from colmol.io.tinker.connectivity import distinct_rows
from colmol.io.tinker.keys.records import Indices, Record
from colmol.io.tinker.terms.angles import angle_parameters, angular_unit
from colmol.io.tinker.terms.bonds import bond_parameters
from colmol.io.tinker.terms.torsions import MOST_FOLDS, torsion_parameters

_FOLDS = 3


def stretch_bend_terms(job: Assignment) -> Iterator[Part]:
    if not job.records("strbnd"):
        return
    rows = _constants(job, "strbnd", job.graph.angles, 2)
    for altered, record in job.overrides("strbnd", rows.atoms):
        rows.values[altered] = _oriented(record, 2, record.indices[0] > record.indices[2])
    atoms, stiffness, _ = job.weighted(rows, 2, angular_unit(job, "strbndunit", power=1))
    yield StretchBends(
        atoms=atoms,
        stiffness=stiffness,
        length=_ideal_lengths(job, atoms),
        angle=_ideal_angles(job, atoms)[:, 0],
    )


def stretch_torsion_terms(job: Assignment) -> Iterator[Part]:
    if not job.records("strtors"):
        return
    rows = _constants(job, "strtors", job.graph.torsions, 3, wild_ends=True)
    atoms, amplitude, _ = job.weighted(rows, 3 * _FOLDS, job.keywords.real("strtorunit", 1.0))
    yield StretchTorsions(
        atoms=atoms,
        amplitude=amplitude.reshape(-1, 3, _FOLDS),
        length=_ideal_lengths(job, atoms),
        phase=_phases(job, atoms),
    )


def angle_torsion_terms(job: Assignment) -> Iterator[Part]:
    if not job.records("angtors"):
        return
    rows = _constants(job, "angtors", job.graph.torsions, 2)
    atoms, amplitude, _ = job.weighted(rows, 2 * _FOLDS, angular_unit(job, "angtorunit", power=1))
    yield AngleTorsions(
        atoms=atoms,
        amplitude=amplitude.reshape(-1, 2, _FOLDS),
        angle=_ideal_angles(job, atoms),
        phase=_phases(job, atoms),
    )


def _constants(
    job: Assignment, keyword: str, atoms: Integers, n_coordinates: int, wild_ends: bool = False
) -> Rows:
    """Return the chains that have a record, with its constants in the order of their atoms."""
    records = job.records(keyword)

    def choose(classes: Indices) -> list[float] | None:
        for indices in (classes, (0, *classes[1:-1], 0))[: 1 + wild_ends]:
            if record := records.first(indices):
                return _oriented(record, n_coordinates, record.indices == indices)
        return None

    rows = match(atoms, job.atom_class[atoms], choose, records.layout.most_values)
    return rows.where(rows.found)


def _oriented(record: Record, n_coordinates: int, forwards: bool) -> list[float]:
    by_coordinate = np.reshape(record.values, (n_coordinates, -1))
    return list(by_coordinate[:: 1 if forwards else -1].flat)


def _ideal_lengths(job: Assignment, chains: Integers) -> Floats:
    return _along(job, "bond", job.shared(bond_parameters), chains)[:, :, 1]


def _ideal_angles(job: Assignment, chains: Integers) -> Floats:
    return np.radians(_along(job, "angle", job.shared(angle_parameters), chains)[:, :, 1])


def _phases(job: Assignment, torsions: Integers) -> Floats:
    series = _along(job, "torsion", job.shared(torsion_parameters), torsions)
    return np.radians(series[:, 0, MOST_FOLDS : MOST_FOLDS + _FOLDS])


def _along(job: Assignment, keyword: str, known: Rows, chains: Integers) -> Floats:
    """Return the parameters of each bond, angle or torsion along each chain; they must exist."""
    size = known.atoms.shape[1]
    n_pieces = chains.shape[1] - size + 1
    pieces = chains[:, np.arange(n_pieces)[:, None] + np.arange(size)].reshape(-1, size)
    both_ways = np.concatenate([known.atoms, known.atoms[:, ::-1]])
    first, inverse = distinct_rows(np.concatenate([both_ways, pieces]))
    places = first[inverse[len(both_ways) :]] % max(len(known.atoms), 1)
    job.require(keyword, known.where(np.unique(places)))
    return known.values[places].reshape(len(chains), n_pieces, known.values.shape[1])
