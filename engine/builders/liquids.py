"""Filling a cell with molecules. This is geometry alone: no energy is consulted."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.units import GRAMS_PER_CC
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System, centre_of_mass
from colmol.engine.system.topology import Topology

# Simple, body-centred and face-centred lattices.
_BASES = (
    np.zeros((1, 3)),
    np.array([[0, 0, 0], [1, 1, 1]]) / 2,
    np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2,
)
# Large molecules cover sites, so a filling that gets stuck is tried again with more of them.
_SITES_PER_MOLECULE = (1.0, 1.3, 2.0, 4.0)
_IDLE_ROUNDS = 25


def fill_cell(
    molecules: Sequence[tuple[System, int]], cell: Cell, seed: int = 0, clearance: float = 1.4
) -> System:
    """Return so many copies of each molecule, turned at random and spread over a lattice.

    Copies keep the order in which they are listed. No two atoms of different copies, or of a copy
    and its own image, are closer than `clearance` (Å). The result is a start for equilibration.
    """
    if not cell.periodic:
        raise InputError("filling needs a periodic cell")
    for _, count in molecules:
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"a number of molecules must be whole and not negative, not {count!r}")
    molecules = [(molecule, int(count)) for molecule, count in molecules if count]
    if not molecules:
        raise InputError("there are no molecules to fill the cell with")
    counts = [count for _, count in molecules]
    shapes = [x.position - centre_of_mass(x.position, x.topology.mass) for x, _ in molecules]
    offset = np.concatenate(
        [np.tile(shape, (n, 1)) for shape, n in zip(shapes, counts, strict=True)]
    )
    size = np.repeat([len(shape) for shape in shapes], counts)
    copy = np.repeat(np.arange(len(size), dtype=np.int32), size)
    generator = np.random.default_rng(seed)
    for ratio in _SITES_PER_MOLECULE:
        sites, spacing = _lattice(cell, math.ceil(ratio * len(size)))
        if spacing < clearance:
            break
        position = _place(offset, copy, sites, spacing, cell, clearance, generator)
        if position is not None:
            return System(topology=_repeated_topology(molecules), position=position, cell=cell)
    raise InputError(
        f"too dense: {len(size)} molecules do not fit into {cell} with {clearance:g} Å between them"
    )


def cube_at_density(molecules: Sequence[tuple[System, int]], density: float) -> Cell:
    """Return the cube in which so many copies of each molecule have this density, in g/cm³."""
    mass = sum(count * molecule.topology.mass.sum() for molecule, count in molecules)
    return Cell.orthorhombic(math.cbrt(mass * GRAMS_PER_CC / density))


def _lattice(cell: Cell, n_sites: int) -> tuple[Floats, float]:
    """Return at least so many sites, on the lattice that keeps them farthest apart, and how far."""
    candidates = [
        (_nearest_neighbour_distance(cell.vectors / shape[:, None], basis), shape, basis)
        for basis in _BASES
        for shape in _divisions(np.linalg.norm(cell.vectors, axis=1), n_sites / len(basis))
    ]
    spacing, shape, basis = max(candidates, key=lambda candidate: candidate[0])
    corners = np.indices(shape.tolist()).reshape(3, -1).T
    sites = ((corners[:, None] + basis + 0.25).reshape(-1, 3) / shape - 0.5) @ cell.vectors
    return sites - cell.images(sites) @ cell.vectors, spacing


def _divisions(lengths: Floats, n_parts: float) -> Iterator[Integers]:
    """Yield ways to cut three edges into at least so many parts that are close to equal-sided."""
    ideal = lengths * (n_parts / lengths.prod()) ** (1 / 3)
    for axis in range(3):
        others = (range(max(1, int(x) - 1), int(x) + 3) for x in np.delete(ideal, axis))
        for m, n in itertools.product(*others):
            yield np.insert([m, n], axis, math.ceil(n_parts / (m * n)))


def _nearest_neighbour_distance(vectors: Floats, basis: Floats) -> float:
    """Return the distance between nearest sites, however skewed the lattice is."""
    reach = np.linalg.norm(vectors, axis=1).min()
    near = (_translations_within(vectors, reach)[:, None] + basis).reshape(-1, 3)
    return float(np.sort(np.linalg.norm(near @ vectors, axis=1))[1])


def _translations_within(vectors: Floats, reach: float) -> Integers:
    """Return the steps along the vectors that can bring a point of a cell within reach of it."""
    most = np.ceil(reach * np.linalg.norm(np.linalg.inv(vectors), axis=0)).astype(int)
    return np.array(list(itertools.product(*(range(-n, n + 1) for n in most))), np.int32)


def _place(
    offset: Floats,
    copy: Integers,
    sites: Floats,
    spacing: float,
    cell: Cell,
    clearance: float,
    generator: np.random.Generator,
) -> Floats | None:
    """Give every copy a free site and a turn, and again those that clash; None if that stalls."""
    radius = np.zeros(copy[-1] + 1)
    np.maximum.at(radius, copy, np.linalg.norm(offset, axis=1))
    position, site = np.empty_like(offset), np.zeros(len(radius), int)
    waiting, idle_rounds = np.ones(len(radius), bool), 0
    while idle_rounds < _IDLE_ROUNDS:
        n_waiting, atoms = np.count_nonzero(waiting), waiting[copy]
        free = np.delete(np.arange(len(sites)), site[~waiting])
        site[waiting] = generator.choice(free, n_waiting, replace=False)
        rotation = generator.normal(size=(len(radius), 4))[copy[atoms]]
        position[atoms] = sites[site[copy[atoms]]] + _rotated(offset[atoms], rotation)
        if spacing - 2 * radius.max() >= clearance:
            return position
        # Of two that clash the smaller gives way, and of two alike the newcomer.
        priority = np.argsort(np.lexsort((~waiting, radius)))
        pairs = _clashes(position, copy, cell, clearance)
        waiting = np.zeros(len(radius), bool)
        waiting[np.where(priority[pairs[0]] < priority[pairs[1]], *pairs)] = True
        if not waiting.any():
            return position
        idle_rounds += int(np.count_nonzero(waiting) >= 0.98 * n_waiting)
    return None


def _rotated(vectors: Floats, quaternion: Floats) -> Floats:
    """Rotate each vector by its quaternion; normal deviates give uniform rotations."""
    unit = quaternion / np.linalg.norm(quaternion, axis=1, keepdims=True)
    twice_across = 2 * np.cross(unit[:, 1:], vectors)
    rotated: Floats = vectors + unit[:, :1] * twice_across + np.cross(unit[:, 1:], twice_across)
    return rotated


def _clashes(position: Floats, copy: Integers, cell: Cell, clearance: float) -> Integers:
    """Return, as two rows, the copies with atoms closer than the clearance."""
    inverse = np.linalg.inv(cell.vectors)
    fraction = position @ inverse
    home = -np.rint(fraction)
    limit = 0.5 + clearance * np.linalg.norm(inverse, axis=0)
    steps = _translations_within(cell.vectors, clearance)
    near = [np.flatnonzero((np.abs(fraction + home + step) < limit).all(axis=1)) for step in steps]
    atom = np.concatenate(near)
    image = home[atom] + np.repeat(steps, [len(atoms) for atoms in near], axis=0)
    tree = KDTree(position[atom] + image @ cell.vectors, balanced_tree=False)
    first, second = tree.query_pairs(clearance, output_type="ndarray").T
    copies: Integers = copy[atom[np.stack([first, second])]]
    return copies[:, (copies[0] != copies[1]) | (image[first] != image[second]).any(axis=1)]


def _repeated_topology(molecules: list[tuple[System, int]]) -> Topology:
    names = ("name", "mass", "type", "element", "charge", "bonds", "molecule", "molecule_type")
    columns: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
    n_atoms = n_molecules = 0
    for molecule, count in molecules:
        topology, copy = molecule.topology, np.arange(count)
        shifts = {
            "bonds": n_atoms + copy * topology.n_atoms,
            "molecule": n_molecules + copy * topology.n_molecules,
        }
        for name, parts in columns.items():
            values = getattr(topology, name)
            tiled = np.tile(values, (count, *[1] * (values.ndim - 1)))
            parts.append(
                (tiled.T + shifts[name].repeat(len(values))).T if name in shifts else tiled
            )
        n_atoms += count * topology.n_atoms
        n_molecules += count * topology.n_molecules
    return Topology(**{name: np.concatenate(parts) for name, parts in columns.items()})
