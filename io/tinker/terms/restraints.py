"""Restraints, the basin and the wall."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypedDict

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.model import Part
from colmol.engine.terms import (
    AngleRestraints,
    Basin,
    CentreRestraint,
    DistanceRestraints,
    DropletWall,
    PositionRestraints,
    TorsionRestraints,
    VolumeRestraints,
)
from colmol.io.tinker.assignment import Assignment, Rows
from colmol.io.tinker.keys.grammar import Line

_DISTANCE_STIFFNESS = 100.0
_ANGLE_STIFFNESS = 10.0
_TORSION_STIFFNESS = 1.0
_CHIRALITY_STIFFNESS = 10.0


class _Bounds(TypedDict):
    stiffness: Floats
    lower: Floats
    upper: Floats


def restraint_terms(job: Assignment) -> Iterator[Part]:
    yield _positions(job)
    atoms, values, _ = _intervals(job, "restrain-distance", 2, _DISTANCE_STIFFNESS, distance)
    molecule = job.topology.molecule[atoms]
    yield DistanceRestraints(
        atoms=atoms, nearest_image=molecule[:, 0] != molecule[:, 1], **_columns(values)
    )
    atoms, values, _ = _intervals(job, "restrain-angle", 3, _ANGLE_STIFFNESS, _angle)
    yield AngleRestraints(atoms=atoms, **_columns(values, math.radians(1)))
    yield _torsions(job)
    for group_line in job.keywords.lines("restrain-groups"):
        yield _centres(job, group_line)
    if "enforce-chirality" in job.keywords:
        yield _chirality(job)
    if line := job.keywords.last("basin"):
        depth, steepness, radius = [*line.reals(2, 3), 0.0][:3]
        weights = job.selection.pair_weights
        yield Basin(depth=abs(depth), steepness=steepness, radius=radius, weights=weights)
    if line := job.keywords.last("wall"):
        every_atom = np.arange(job.system.n_atoms, dtype=np.int32)[:, None]
        weight = job.selection.weight(every_atom)
        wall = DropletWall(atoms=every_atom, radius=line.positive(), weight=weight)
        yield wall.select_rows(weight != 0)


def distance(job: Assignment, atoms: list[int]) -> float:
    """The distance in the input, to the nearest image if the atoms are of different molecules."""
    first, second = job.system.position[atoms]
    return _length(job, first - second, len(set(job.topology.molecule[atoms])) > 1)


def _length(job: Assignment, separation: Floats, nearest_image: bool) -> float:
    nearest = job.system.cell.minimum_image(separation[None])
    return float(np.linalg.norm(nearest if nearest_image else separation))


def _steps(job: Assignment, start: Integers, end: Integers) -> Floats:
    steps = job.system.position[end] - job.system.position[start]
    return job.system.cell.minimum_image(steps) if job.shared(_is_infinite) else steps


def _is_infinite(job: Assignment) -> bool:
    return job.system.bonds_cross_cell


def _angle(job: Assignment, atoms: list[int]) -> float:
    first, second = _steps(job, np.array(atoms[1:2] * 2), np.array(atoms[::2]))
    return math.degrees(math.atan2(np.linalg.norm(np.cross(first, second)), first @ second))


def _dihedral(job: Assignment, atoms: list[int]) -> float:
    first, axis, last = _steps(job, np.array(atoms[:3]), np.array(atoms[1:]))
    near, far = np.cross(first, axis), np.cross(axis, last)
    return math.degrees(math.atan2(np.linalg.norm(axis) * (first @ far), near @ far))


def _columns(values: Floats, unit: float = 1.0) -> _Bounds:
    return {"stiffness": values[:, 0], "lower": values[:, 1] * unit, "upper": values[:, 2] * unit}


def _rows(job: Assignment, atoms: list[list[int]], values: list[list[float]], *widths: int) -> Rows:
    return job.weighted(
        Rows(
            np.array(atoms, np.int32).reshape(-1, widths[0]),
            np.array(values, float).reshape(-1, widths[1]),
            np.ones(len(atoms), bool),
        )
    )


def _interval(line: Line, skip: int, stiffness: float, present: Callable[[], float]) -> list[float]:
    """Read `[constant lower upper]`. A missing or zero upper bound equals the lower one."""
    given = line.reals(0, 3, skip)
    lower = given[1] if len(given) > 1 else present()
    upper = given[2] if len(given) > 2 and given[2] else lower
    if upper < lower and line.keyword != "restrain-torsion":
        raise line.error(f"the lower bound {lower:g} lies above the upper bound {upper:g}")
    return [given[0] if given else stiffness, lower, upper]


def _intervals(
    job: Assignment,
    keyword: str,
    width: int,
    stiffness: float,
    measure: Callable[[Assignment, list[int]], float],
) -> Rows:
    lines = job.keywords.lines(keyword)
    atoms = [line.atoms(width, job.system.n_atoms) for line in lines]
    values = [
        _interval(line, width, stiffness, partial(measure, job, named))
        for line, named in zip(lines, atoms, strict=True)
    ]
    return _rows(job, atoms, values, width, 3)


def _torsions(job: Assignment) -> TorsionRestraints:
    rows = _intervals(job, "restrain-torsion", 4, _TORSION_STIFFNESS, _dihedral)
    bounds = rows.values[:, 1:]
    bounds -= np.sign(bounds) * 360 * np.ceil((np.abs(bounds) - 180) / 360)
    # An arc of a whole turn allows everything, and could not be told from one of no width.
    atoms, values, _ = rows.where(bounds[:, 1] - bounds[:, 0] < 360)
    return TorsionRestraints(atoms=atoms, **_columns(values, math.radians(1)))


def _positions(job: Assignment) -> PositionRestraints:
    position, n_atoms = job.system.position, job.system.n_atoms
    atoms: list[list[int]] = []
    values: list[list[float]] = []

    def add(atom: int, target: list[float], given: list[float], axes: list[bool]) -> None:
        stiffness, radius = [*given, *[_DISTANCE_STIFFNESS, 0.0][len(given) :]]
        atoms.append([atom])
        values.append([stiffness, radius, *target, *axes])

    for line in job.keywords.lines("restrain-position"):
        if line.integers(1)[0] < 0:
            first, last = (line.atom_index(abs(end), n_atoms) for end in line.integers(2))
            if last < first:
                raise line.error("the range needs a higher end")
            given = line.reals(0, 2, skip=2)
            for atom in range(first, last + 1):
                add(atom, position[atom].tolist(), given, [True] * 3)
            continue
        (atom,), given = line.atoms(1, n_atoms), line.reals(0, 5, skip=1)
        if len(given) in (1, 2):
            raise line.error("needs 'atom [x y z constant radius]' or '-first last [constant]'")
        add(atom, given[:3] or position[atom].tolist(), given[3:], [True] * 3)
    for line in job.keywords.lines("restrain-plane"):
        axis = "xyz".index(line.choice(("x", "y", "z")))
        (atom,), given = line.atoms(1, n_atoms, skip=1), line.reals(0, 3, skip=2)
        target = position[atom].tolist()
        target[axis] = given[0] if given else target[axis]
        add(atom, target, given[1:], [axis == other for other in range(3)])
    rows = _rows(job, atoms, values, 1, 8)
    return PositionRestraints(
        atoms=rows.atoms,
        stiffness=rows.values[:, 0],
        radius=rows.values[:, 1],
        target=rows.values[:, 2:5],
        axes=rows.values[:, 5:] != 0,
    )


def _centres(job: Assignment, line: Line) -> CentreRestraint:
    first, second = (job.selection.members(group, line) for group in line.integers(2))
    apart = bool(job.topology.molecule[first[0]] != job.topology.molecule[second[0]])
    position, mass = job.system.position, job.topology.mass
    if not (mass[first].any() and mass[second].any()):
        raise line.error("a group has no mass, and so no centre of mass")
    a, b = (np.average(position[atoms], axis=0, weights=mass[atoms]) for atoms in (first, second))
    stiffness, lower, upper = _interval(
        line, 2, _DISTANCE_STIFFNESS, partial(_length, job, a - b, apart)
    )
    return CentreRestraint(
        first=first,
        second=second,
        stiffness=stiffness,
        lower=lower,
        upper=upper,
        nearest_image=apart,
    )


def _chirality(job: Assignment) -> VolumeRestraints:
    atoms = job.graph.centres(4)[:, 1:]
    types = job.topology.type[atoms]
    has_twin = (types[:, :, None] == types[:, None, :]).sum(axis=2) > 1
    atoms = atoms[~(has_twin & (job.graph.degree[atoms] == 1)).any(axis=1)]
    a, b, c = (_steps(job, atoms[:, 3], atoms[:, place]) for place in range(3))
    volume = np.einsum("ij,ij->i", a, np.cross(b, c))
    bounds = np.sort(np.column_stack([volume / 2, 2 * volume]))
    values = np.column_stack([np.full(len(atoms), _CHIRALITY_STIFFNESS), bounds])
    rows = job.weighted(Rows(atoms, values, np.ones(len(atoms), bool)))
    return VolumeRestraints(atoms=rows.atoms, **_columns(rows.values))
