"""Angle bending."""

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.system.model import Part
from colmol.engine.terms import Angles, CosineAngles, InPlaneAngles
from colmol.io.tinker.assignment import Assignment, Rows, match
from colmol.io.tinker.keys.records import Indices, Record

DEGREES_PER_RADIAN = 180 / math.pi


class AngleForm(IntEnum):
    ORDINARY = 0
    IN_PLANE = 1
    FOURIER = 2


_FORMS = {"anglep": AngleForm.IN_PLANE, "anglef": AngleForm.FOURIER}


def angular_unit(job: Assignment, keyword: str, power: int = 2) -> float:
    """Return the factor that turns a record's constant into one for each radian to this power."""
    return job.keywords.real(keyword, DEGREES_PER_RADIAN**-power) * DEGREES_PER_RADIAN**power


def angle_parameters(job: Assignment) -> Rows:
    """Return the constant, the ideal angle in degrees, the periodicity and the form of each."""

    def choose(key: Indices) -> tuple[float, ...] | None:
        ring, n_hydrogens, trigonal = key[:3]
        searched = [job.ring_records("angle", ring), job.records("anglef")]
        if trigonal:
            searched.insert(1, job.records("anglep"))
        candidates = (record for records in searched for record in records.matching(key[3:]))
        return next(filter(None, (_values(record, n_hydrogens) for record in candidates)), None)

    atoms, graph = job.graph.angles, job.graph
    hydrogen = job.topology.element == 1
    others = graph.count_neighbours(hydrogen)[atoms[:, 1]] - hydrogen[atoms[:, ::2]].sum(axis=1)
    trigonal = graph.degree[atoms[:, 1]] == 3
    keys = [job.ring_sizes("angle", atoms), others, trigonal, job.atom_class[atoms]]
    rows = match(atoms, np.column_stack(keys), choose, 4)
    for keyword in ("angle", *_FORMS):
        for altered, record in job.overrides(keyword, atoms):
            rows.values[altered] = _values(record, None)
    return rows


def angle_terms(job: Assignment) -> Iterator[Part]:
    rows = job.shared(angle_parameters)
    job.require("angle", rows)
    unit, form, centre = angular_unit(job, "angleunit"), rows.values[:, 3], rows.atoms[:, 1]
    powers = job.keywords.anharmonic("angle", DEGREES_PER_RADIAN)
    projected = (form == AngleForm.IN_PLANE) & (job.graph.degree[centre] == 3)
    if job.records("opbend"):
        # Tinker's rule: a centre that lacks an out-of-plane term keeps its true angles.
        projected &= bends_out_of_plane(job, centre)
    atoms, values, _ = job.weighted(rows.where((form != AngleForm.FOURIER) & ~projected), unit=unit)
    yield Angles(atoms=atoms, stiffness=values[:, 0], angle=np.radians(values[:, 1]), **powers)
    in_plane = rows.where(projected)
    fourth = job.graph.other_neighbours(in_plane.atoms[:, [1, 0, 2]], 3)
    in_plane = in_plane._replace(atoms=np.column_stack([in_plane.atoms, fourth]))
    atoms, values, _ = job.weighted(in_plane, unit=unit)
    yield InPlaneAngles(
        atoms=atoms, stiffness=values[:, 0], angle=np.radians(values[:, 1]), **powers
    )
    atoms, values, _ = job.weighted(rows.where(form == AngleForm.FOURIER), unit=unit)
    stiffness, phase, periodicity, _ = values.T
    yield CosineAngles(
        atoms=atoms,
        amplitude=2 * stiffness / periodicity**2,
        periodicity=periodicity,
        phase=np.radians(phase),
    )


def bends_out_of_plane(job: Assignment, atoms: Integers) -> Flags:
    """Whether each atom's class is the centre of an `opbend` record."""
    centres = [record.indices[1] for record in job.records("opbend").by_class]
    return np.isin(job.atom_class[atoms], centres)


def _values(record: Record, n_hydrogens: int | None) -> tuple[float, ...] | None:
    """Pick the ideal angle by the centre's other hydrogens; a zero there is no match."""
    form = _FORMS.get(record.line.keyword, AngleForm.ORDINARY)
    if form == AngleForm.FOURIER:
        if record.values[2] == 0:
            raise record.line.error("the periodicity must not be zero")
        return (*record.values, form)
    stiffness, *ideal = record.values
    if n_hydrogens is None:
        return (stiffness, ideal[0], 0.0, form)
    angle = ideal[min(n_hydrogens, len(ideal) - 1)] if any(ideal[1:]) else ideal[0]
    return (stiffness, angle, 0.0, form) if angle else None
