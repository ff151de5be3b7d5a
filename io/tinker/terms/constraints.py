"""What `freeze` and inactive atoms forbid: rigid water, its fourth site, and fixed distances."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.system.model import Part
from colmol.engine.terms import DistanceConstraints, FixedAtoms, RigidWater, VirtualSites
from colmol.engine.terms.nonbonded.pair_term import pair_keys
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.connectivity import Lists, distinct_rows, rows_among
from colmol.io.tinker.terms.angles import angle_parameters
from colmol.io.tinker.terms.bonds import bond_parameters
from colmol.io.tinker.terms.restraints import distance

_FORMS = ("", "bonds", "angles", "diatomic", "triatomic", "water")


def constraint_parts(job: Assignment) -> Iterator[Part]:
    forms = {line.choice(_FORMS, otherwise="") for line in job.keywords.lines("freeze")}
    water, sites = np.empty((0, 3), np.int32), np.empty(0, np.int32)
    if "water" in forms:
        rigid = _rigid_water(job)
        virtual = _fourth_sites(job, rigid)
        water, sites = rigid.atoms, virtual.site
        yield from (rigid, virtual)
    if forms - {"water"} or "freeze-distance" in job.keywords:
        yield _distances(job, forms, water, sites)
    yield FixedAtoms(atoms=np.setdiff1d(np.flatnonzero(~job.selection.active), sites))


def _ideal(job: Assignment, atoms: Integers) -> Floats:
    """Return the ideal lengths of bonds, or the ideal angles in degrees; 0 for a missing one."""
    if not len(atoms):
        return np.empty(0)
    keyword = "bond" if atoms.shape[1] == 2 else "angle"
    rows = job.shared(bond_parameters if keyword == "bond" else angle_parameters)
    atoms = np.where(atoms[:, :1] < atoms[:, -1:], atoms, atoms[:, ::-1])
    first, inverse = distinct_rows(np.concatenate([rows.atoms, atoms]))
    rows = rows.where(first[inverse[len(rows.atoms) :]])
    job.require(keyword, rows)
    return rows.values[:, 1]


def _bonded_of_element(job: Assignment, element: int) -> Lists:
    atom, neighbour = job.graph.paths(2).T
    chosen = job.topology.element[neighbour] == element
    return Lists(job.system.n_atoms, atom[chosen], neighbour[chosen])


def _rigid_water(job: Assignment) -> RigidWater:
    hydrogens = _bonded_of_element(job, 1)
    oxygen = np.flatnonzero((job.topology.element == 8) & (hydrogens.count >= 2)).astype(np.int32)
    atoms = np.column_stack([oxygen, hydrogens.leading(oxygen, 2)])
    atoms = atoms[job.selection.active[atoms].any(axis=1)]
    length, angle = _ideal(job, atoms[:, :2]), _ideal(job, atoms[:, [1, 0, 2]])
    # The others have been noted as missing.
    known = (length > 0) & (angle > 0)
    return RigidWater(atoms=atoms[known], bond_length=length[known], angle=np.radians(angle[known]))


def _fourth_sites(job: Assignment, water: RigidWater) -> VirtualSites:
    """A single dummy site lies on the bisector; with more of them, none is virtual."""
    dummies, oxygen = _bonded_of_element(job, 0), water.atoms[:, 0]
    water = water.select_rows((dummies.count[oxygen] == 1) & (job.graph.degree[oxygen] == 3))
    site = dummies.leading(water.atoms[:, 0], 1)[:, 0]
    bonds = np.column_stack([water.atoms[:, 0], site])
    offset = _ideal(job, bonds)
    job.note_missing("bond", bonds[offset == 0])
    share = offset / (water.bond_length * np.cos(water.angle / 2))
    weight = np.column_stack([1 - share, share / 2, share / 2])
    return VirtualSites(site=site, parents=water.atoms, weight=weight)


def _chosen(job: Assignment, forms: set[str]) -> tuple[Flags, Flags]:
    """Return which bonds and which angles are frozen."""
    graph = job.graph
    bonds, angles = graph.bonds, graph.angles
    frozen_bond = np.full(len(bonds), bool(forms & {"bonds", "angles"}))
    frozen_angle = np.zeros(len(angles), bool)
    if "" in forms:
        frozen_bond |= (job.topology.element[bonds] == 1).any(axis=1)
    if "diatomic" in forms:
        frozen_bond |= (graph.degree[bonds] == 1).all(axis=1)
    if "triatomic" in forms:
        frozen_angle |= (graph.degree[angles] == (1, 2, 1)).all(axis=1)
        frozen_bond |= np.isin(bonds, angles[frozen_angle, 1]).any(axis=1)
    if "angles" in forms:
        # The angles to a centre's first two neighbours fix all of its other angles.
        frozen_angle |= angles[:, 0] <= graph.neighbours.leading(angles[:, 1], 2)[:, 1]
    return frozen_bond, frozen_angle


def _distances(
    job: Assignment, forms: set[str], water: Integers, sites: Integers
) -> DistanceConstraints:
    frozen_bond, frozen_angle = _chosen(job, forms)
    bonds, angles = job.graph.bonds[frozen_bond], job.graph.angles[frozen_angle]
    a, b = _ideal(job, angles[:, :2]), _ideal(job, angles[:, 1:])
    angle = np.radians(_ideal(job, angles))
    across = np.sqrt(a**2 + b**2 - 2 * a * b * np.cos(angle)) * (a * b * angle > 0)
    named, named_length = _named_distances(job)
    pairs = np.concatenate([named, bonds, angles[:, ::2]])
    length = np.concatenate([named_length, _ideal(job, bonds), across])
    in_water = np.concatenate([water[:, :2], water[:, 1:], water[:, ::2]])
    keep = (length > 0) & job.selection.active[pairs].any(axis=1) & ~np.isin(pairs, sites).any(1)
    keep &= ~rows_among(np.sort(pairs), np.sort(in_water))
    once = np.unique(pair_keys(pairs[keep]), return_index=True)[1]
    constraints = DistanceConstraints(atoms=pairs[keep][once], length=length[keep][once])
    return constraints.replace(tolerance=job.keywords.positive("rattle-eps", constraints.tolerance))


def _named_distances(job: Assignment) -> tuple[Integers, Floats]:
    """A pair is held at the length given, else at its bond's ideal length, else where it is."""
    lines = job.keywords.lines("freeze-distance")
    pairs = np.array([line.atoms(2, job.system.n_atoms) for line in lines], np.int32).reshape(-1, 2)
    length = np.array([sum(line.reals(0, 1, skip=2)) for line in lines], float)
    for line in (line for line, value in zip(lines, length, strict=True) if value < 0):
        raise line.error("the distance must be positive")
    bonded = (length == 0) & job.graph.bonded(pairs)
    length[bonded] = _ideal(job, pairs[bonded])
    for row in np.flatnonzero(length == 0):
        length[row] = distance(job, pairs[row].tolist())
    return pairs, length
