"""Terms at atoms with three neighbours: impropers, improper torsions and out-of-plane terms."""

from collections.abc import Callable, Iterator, Sequence
from itertools import permutations

import numpy as np

from colmol.engine.system.model import Part
from colmol.engine.terms import Impropers, OutOfPlaneBends, PlaneDistances
from colmol.io.tinker.assignment import Assignment, Rows, match
from colmol.io.tinker.connectivity import Lists, distinct_rows
from colmol.io.tinker.keys.records import Indices, Records
from colmol.io.tinker.terms.angles import DEGREES_PER_RADIAN, angular_unit, bends_out_of_plane
from colmol.io.tinker.terms.torsions import fourier_series, fourier_term

# An order lists places in (centre, p, q, r), where p < q < r are the centre's neighbours.
Order = tuple[int, ...]
Contribution = tuple[Order, Sequence[float]]

_ALL_ORDERS = list(permutations((1, 2, 3)))
_CYCLIC_ORDERS = [(1, 2, 3), (2, 3, 1), (3, 1, 2)]
_IMPROPER_TORSION_FOLDS = 3


def out_of_plane_bend_terms(job: Assignment) -> Iterator[Part]:
    records, centres = job.records("opbend"), job.graph.centres(3)

    def choose(classes: Indices) -> tuple[float, ...] | None:
        levels = (classes, (*classes[:2], 0, 0), (0, classes[1], 0, 0))
        return next(filter(None, map(records.values, levels)), None)

    centres = centres[bends_out_of_plane(job, centres[:, 0])]
    atoms = centres[:, [(d, 0, a, c) for d, a, c in _CYCLIC_ORDERS]].reshape(-1, 4)
    rows = match(atoms, job.atom_class[atoms], choose, 1)
    job.require("opbend", rows)
    for altered, record in job.overrides("opbend", atoms):
        rows.values[altered] = record.values
    atoms, values, _ = job.weighted(rows, unit=angular_unit(job, "opbendunit"))
    if job.keywords.choice("opbendtype", ("w-d-c", "allinger")) == "allinger":
        atoms = atoms[:, [1, 0, 2, 3]]
    powers = job.keywords.anharmonic("opbend", DEGREES_PER_RADIAN)
    yield OutOfPlaneBends(atoms=atoms, stiffness=values[:, 0], **powers)


def plane_distance_terms(job: Assignment) -> Iterator[Part]:
    records, centres = job.records("opdist"), job.graph.centres(3)
    rows = match(
        centres,
        job.atom_class[centres],
        lambda classes: records.values(classes) or records.values((classes[0], 0, 0, 0)),
        1,
    )
    rows = rows.where(rows.found)
    for altered, record in job.overrides("opdist", rows.atoms):
        rows.values[altered] = record.values
    atoms, values, _ = job.weighted(rows, unit=job.keywords.real("opdistunit", 1.0))
    yield PlaneDistances(atoms=atoms, stiffness=values[:, 0], **job.keywords.anharmonic("opdist"))


def improper_terms(job: Assignment) -> Iterator[Part]:
    rows = _rows_at_centres(job, job.records("improper"), _impropers, 2)
    for altered, record in job.overrides("improper", rows.atoms):
        rows.values[altered] = record.values
    atoms, values, _ = job.weighted(rows, unit=angular_unit(job, "impropunit"))
    yield Impropers(atoms=atoms, stiffness=values[:, 0], angle=np.radians(values[:, 1]))


def improper_torsion_terms(job: Assignment) -> Iterator[Part]:
    folds = _IMPROPER_TORSION_FOLDS
    rows = _rows_at_centres(job, job.records("imptors"), _improper_torsions, 2 * folds)
    for altered, record in job.overrides("imptors", rows.atoms):
        rows.values[altered] = fourier_series(record, folds)
    yield fourier_term(job, rows, "imptorunit", "improper_torsion")


def _rows_at_centres(
    job: Assignment,
    records: Records,
    contributions: Callable[[Records, Indices], list[Contribution]],
    width: int,
) -> Rows:
    """Return all the terms of all centres; one centre may have several."""
    centres = job.graph.centres(3)
    classes = job.atom_class[centres]
    first, kind = distinct_rows(classes)
    by_kind = [contributions(records, tuple(key)) for key in classes[first].tolist()]
    orders = np.array([order for found in by_kind for order, _ in found], int).reshape(-1, 4)
    values = np.array([row for found in by_kind for _, row in found], float).reshape(-1, width)
    owner = np.repeat(np.arange(len(by_kind)), np.array(list(map(len, by_kind)), int))
    centre, entry = Lists(len(by_kind), owner, np.arange(len(owner))).expand(kind)
    return Rows(centres[centre[:, None], orders[entry]], values[entry], np.ones(len(entry), bool))


def _symmetry(classes: Indices) -> int:
    """In how many orders the neighbours have the same classes."""
    return {3: 1, 2: 2, 1: 6}[len(set(classes[1:]))]


def _impropers(records: Records, classes: Indices) -> list[Contribution]:
    centre = classes[0]
    arranged = {order: (centre, *(classes[place] for place in order)) for order in _ALL_ORDERS}
    if record := records.first(*arranged.values()):
        order = next(order for order in _ALL_ORDERS if arranged[order] == record.indices)
        stiffness, angle = record.values
        return [((0, *order), (stiffness / _symmetry(classes), angle))]
    found: list[Contribution] = []
    for neighbour in dict.fromkeys(classes[1:]):
        order = next(order for order in _CYCLIC_ORDERS if order[2] == classes.index(neighbour, 1))
        for indices in ((centre, neighbour, 0, 0), (centre, 0, 0, neighbour)):
            found += [((0, *order), record.values) for record in records.matching(indices)]
    for record in records.matching((centre, 0, 0, 0)):
        stiffness, angle = record.values
        found += [((0, *order), (stiffness / 3, angle)) for order in _CYCLIC_ORDERS]
    return found


def _improper_torsions(records: Records, classes: Indices) -> list[Contribution]:
    centre, symmetry = classes[0], _symmetry(classes)
    exact = [((classes[x], classes[y], centre, classes[z]), (x, y, z)) for x, y, z in _ALL_ORDERS]
    neighbours = dict.fromkeys(classes[1:])
    levels = [
        (symmetry, exact),
        (symmetry, [((0, *indices[1:]), order) for indices, order in exact]),
        (3, [((0, 0, centre, last), order) for last in neighbours for order in _CYCLIC_ORDERS]),
        (3, [((0, 0, centre, 0), order) for order in _CYCLIC_ORDERS]),
    ]
    folds = _IMPROPER_TORSION_FOLDS
    found: list[Contribution] = []
    for share, candidates in levels:
        for indices, (x, y, z) in candidates:
            for record in records.matching(indices):
                series = fourier_series(record, folds)
                found.append(((x, y, 0, z), [v / share for v in series[:folds]] + series[folds:]))
        if found:
            break
    return found
