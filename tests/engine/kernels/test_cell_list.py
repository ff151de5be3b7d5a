import itertools

import numpy as np
import pytest
from scipy.spatial import KDTree

from colmol.engine.errors import InputError
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell

NO_CELL = np.zeros((3, 3))
LATTICES = {
    "none": NO_CELL,
    "box": Cell.orthorhombic(9, 14, 21).vectors,
    "triclinic": Cell.triclinic(10, 12, 15, 55, 70, 115).vectors,
    "octahedron": Cell.octahedron(14).vectors,
    "left-handed": np.array([[0, 9.0, 1], [11, 0, 2], [14, 3, 12]]),
}


def canonical(pairs, separations):
    """Rows (i, j, separation) in an order and a direction that do not depend on the search."""
    rows = np.column_stack([pairs, separations])
    flip = np.where(
        pairs[:, 0] == pairs[:, 1], separations @ [1, np.e, np.pi] < 0, pairs[:, 0] > pairs[:, 1]
    )
    rows[flip] = np.column_stack([pairs[:, ::-1], -separations])[flip]
    return rows[np.lexsort((rows[:, 2:] @ [1, np.e, np.pi], rows[:, 1], rows[:, 0]))]


def brute_force(position, vectors, cutoff):
    pairs = np.column_stack(np.triu_indices(len(position)))
    nearest = position[pairs[:, 1]] - position[pairs[:, 0]]
    reach = np.zeros(3, int)
    if vectors.any():
        inverse = np.linalg.inv(vectors)
        nearest -= np.rint(nearest @ inverse) @ vectors
        reach = np.floor(cutoff * np.linalg.norm(inverse, axis=0) + 0.5).astype(int)
    found = []
    for image in itertools.product(*(range(-n, n + 1) for n in reach)):
        separations = nearest + np.array(image) @ vectors
        keep = np.linalg.norm(separations, axis=1) <= cutoff
        keep &= (pairs[:, 0] != pairs[:, 1]) | (image > (0, 0, 0))
        found.append((pairs[keep], separations[keep]))
    return canonical(*map(np.concatenate, zip(*found, strict=True)))


@pytest.mark.parametrize("lattice", LATTICES)
@pytest.mark.parametrize(("n", "cutoff"), [(1, 30), (7, 25), (60, 11), (300, 0.9), (700, 5.5)])
def test_every_image_within_the_cutoff_comes_once(lattice, n, cutoff):
    position = np.random.default_rng(n).normal(0, 4 if lattice == "none" else 40, (n, 3))
    found = canonical(*pairs_within(position, LATTICES[lattice], cutoff))
    np.testing.assert_allclose(found, brute_force(position, LATTICES[lattice], cutoff), atol=1e-11)


def test_an_infinite_cutoff_gives_all_pairs():
    position = np.random.default_rng(0).normal(0, 1e4, (600, 3))
    found = canonical(*pairs_within(position, NO_CELL, np.inf))
    np.testing.assert_allclose(found, brute_force(position, NO_CELL, np.inf))


def test_a_pair_exactly_at_the_cutoff_counts():
    sites = np.array(list(itertools.product(range(6), repeat=3)), float)
    assert len(pairs_within(sites, 6 * np.eye(3), 1.0)[0]) == 3 * len(sites)


@pytest.mark.parametrize("edge", [0, 3e3, 1e9])
def test_droplets_far_apart_in_a_vast_box(edge):
    generator = np.random.default_rng(1)
    centres = generator.uniform(-1e3, 1e3, (5, 1, 3))
    position = (centres + generator.normal(0, 6, (5, 4000, 3))).reshape(-1, 3)
    pairs, _ = pairs_within(position, edge * np.eye(3), 1.0)
    assert sorted(map(tuple, np.sort(pairs).tolist())) == sorted(KDTree(position).query_pairs(1.0))


def test_no_atoms_and_no_range():
    assert pairs_within(np.empty((0, 3)), np.eye(3), 2.0)[0].shape == (0, 2)
    assert pairs_within([[0, 0, 0], [1, 0, 0], [0, 0, 0]], NO_CELL, 0)[0].tolist() == [[0, 2]]


@pytest.mark.parametrize(
    ("coordinate", "vectors", "cutoff", "message"),
    [
        (np.nan, NO_CELL, 1, "coordinate"),
        (-np.inf, np.eye(3), 1, "coordinate"),
        (0, np.ones((3, 3)), 1, "no volume"),
        (0, np.eye(3) * np.nan, 1, "no volume"),
        (0, np.eye(3), np.inf, "range"),
        (0, NO_CELL, np.nan, "range"),
        (0, np.eye(2), 1, "3 × 3"),
    ],
)
def test_bad_input_is_refused(coordinate, vectors, cutoff, message):
    with pytest.raises(InputError, match=message):
        pairs_within([[0, 0, 0], [1, coordinate, 0]], vectors, cutoff)
