"""Choose a solver for each constraint, and find what the constraints make redundant."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.dynamics.rigid_bodies import within_one_body
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import virtual_sites
from colmol.engine.kernels.dynamics.motion import Constraint
from colmol.engine.kernels.dynamics.rattle import Rattle
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.system.topology import fragments
from colmol.engine.terms import DistanceConstraints, RigidWater
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.nonbonded.pair_term import pair_keys

_SIDES = np.array([[0, 1], [0, 2], [1, 2]])
_LINKS_IN_CHUNK = 16
_WATER_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Constraints:
    solvers: list[Constraint]
    count: int  # the degrees of freedom that they take away
    pairs: Integers  # those that are held
    rigid_pairs: NDArray[np.int64]  # the `pair_keys` of distances that cannot change


def build_constraints(
    system: System, model: Model, mass: Floats, platform: Platform
) -> Constraints:
    """`mass` is 0 for atoms that are not integrated."""
    sites = virtual_sites(model)[0]
    links = [
        (part.atoms, part.length, np.full(len(part.length), part.tolerance))
        for part in model.parts_of(DistanceConstraints)
    ]
    waters = model.parts_of(RigidWater)
    listed = [
        np.zeros(0, np.int32),
        *(x[0].ravel() for x in links),
        *(w.atoms.ravel() for w in waters),
    ]
    uses = np.bincount(np.concatenate(listed), minlength=system.n_atoms)
    if (on_site := uses[sites[:, 0]] > 0).any():
        site = system.topology.describe(sites[on_site][0, 0])
        raise InputError(f"{site} is a virtual site, so it cannot be constrained")

    solvers: list[Constraint] = []
    held = [np.zeros((0, 2), np.int32)]
    for water in waters:
        simple = _suits_settle(water, system, mass, uses)
        solvers += _settle(water.select_rows(simple), mass, platform)
        held.append(water.atoms[simple][:, _SIDES].reshape(-1, 2))
        links.append(_as_links(water.select_rows(~simple)))
    count = sum(map(len, held))

    if any(len(link[0]) for link in links):
        atoms, length, tolerance = (np.concatenate(column) for column in zip(*links, strict=True))
        held.append(atoms)
        kept = _distinct_links(atoms, length, system)
        kept = kept[mass[atoms[kept]].any(axis=1)]
        cluster = fragments(system.n_atoms, atoms[kept])
        solvers.append(_rattle(atoms[kept], length[kept], tolerance[kept], cluster))
        count += _independent_links(atoms[kept], cluster, mass)

    pairs = np.concatenate(held)
    rigid = pair_keys(pairs)
    on_rigid = _all_within(sites[:, 1:], rigid)
    to_parents = sites[on_rigid][:, [[0, 1], [0, 2], [0, 3]]].reshape(-1, 2)
    return Constraints(solvers, count, pairs, np.concatenate([rigid, pair_keys(to_parents)]))


def split_rigid_terms(
    model: Model, rigid_pairs: NDArray[np.int64], body: Integers
) -> tuple[Model, Model]:
    """Return the model without the rows that lie within rigid groups, and those rows.

    Their energy is constant, and the constraints cancel their forces and their virial.
    """
    moving: list[Part] = []
    rigid: list[Part] = []
    for part in model.parts:
        if isinstance(part, BondedTerm) and not part.acts_from_outside:
            frozen = within_one_body(part.atoms, body)
            if part.atoms.shape[1] <= 3:
                frozen |= _all_within(part.atoms, rigid_pairs)
            moving.append(part.select_rows(~frozen))
            rigid.append(part.select_rows(frozen))
        else:
            moving.append(part)
    return Model(parts=tuple(moving)), Model(parts=tuple(rigid))


def _all_within(rows: Integers, keys: NDArray[np.int64]) -> Flags:
    known = np.append(np.sort(keys), np.iinfo(np.int64).max)
    within = np.ones(len(rows), bool)
    for columns in itertools.combinations(range(rows.shape[1]), 2):
        wanted = pair_keys(rows[:, columns])
        within &= known[np.searchsorted(known, wanted)] == wanted
    return within


def _suits_settle(water: RigidWater, system: System, mass: Floats, uses: NDArray[np.intp]) -> Flags:
    """Free, symmetric, whole, and in no other constraint."""
    oxygen, first, second = water.atoms.T
    suits: Flags = (uses[water.atoms] == 1).all(axis=1) & (mass[water.atoms] > 0).all(axis=1)
    suits &= mass[first] == mass[second]
    for hydrogen in (first, second):
        bond = system.position[hydrogen] - system.position[oxygen]
        suits &= ~system.cell.nearest_images(bond).any(axis=1)
    return suits


def _settle(water: RigidWater, mass: Floats, platform: Platform) -> list[Constraint]:
    kernel = platform.kernel("rigid.settle", double=True)
    shape = np.column_stack([mass[water.atoms[:, :2]], water.bond_length, water.angle])
    solvers, atoms = [], water.atoms
    while len(atoms):
        alike = (shape == shape[0]).all(axis=1)
        solvers.append(kernel.Settle(atoms[alike], *shape[0]))
        atoms, shape = atoms[~alike], shape[~alike]
    return solvers


def _as_links(water: RigidWater) -> tuple[Integers, Floats, Floats]:
    base = 2 * water.bond_length * np.sin(water.angle / 2)
    length = np.column_stack([water.bond_length, water.bond_length, base]).ravel()
    return water.atoms[:, _SIDES].reshape(-1, 2), length, np.full(len(length), _WATER_TOLERANCE)


def _distinct_links(atoms: Integers, length: Floats, system: System) -> NDArray[np.intp]:
    _, first, which = np.unique(pair_keys(atoms), return_index=True, return_inverse=True)
    if (differs := ~np.isclose(length, length[first][which], rtol=1e-9)).any():
        a, b = map(system.topology.describe, atoms[differs][0])
        raise InputError(f"{a} and {b} are constrained to two different distances")
    return first


def _rattle(atoms: Integers, length: Floats, tolerance: Floats, cluster: Integers) -> Rattle:
    own = cluster[atoms[:, 0]]
    order = np.argsort(own, kind="stable")
    cluster_start = np.searchsorted(own[order], own[order])
    chunk = cluster_start // _LINKS_IN_CHUNK
    # Within a chunk, take one link of each cluster in turn: such links do not wait for each other.
    order = order[np.lexsort((np.arange(len(order)) - cluster_start, chunk))]
    first_link = np.append(np.unique(chunk, return_index=True)[1], len(order))
    return Rattle(atoms[order], length[order], tolerance[order], first_link)


def _independent_links(atoms: Integers, cluster: Integers, mass: Floats) -> int:
    """A cluster that is already rigid loses nothing to one more constraint."""
    size, mobile = np.bincount(cluster), np.bincount(cluster, mass > 0)
    links = np.bincount(cluster[atoms[:, 0]], minlength=len(size))
    most = np.where((mobile == size) & (size > 2), 3 * size - 6, 3 * mobile)
    return int(np.minimum(links, most).sum())
