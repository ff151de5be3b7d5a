"""Regular places, and the order of beads along chains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from colmol import Cell, InputError
from colmol.engine.builders.beads import sequences
from colmol.engine.builders.beads.lattices import lattice_sites, on_circle, on_line


def separations(cell, sites):
    first, second = np.triu_indices(len(sites), 1)
    return np.linalg.norm(cell.minimum_image(sites[first] - sites[second]), axis=1)


@pytest.mark.parametrize(
    ("lattice", "per_cell", "nearest", "neighbours"),
    [
        ("pc", 1, 1, 6),
        ("bcc", 2, 0.75**0.5, 8),
        ("fcc", 4, 0.5**0.5, 12),
        ("diamond", 8, 0.75**0.5 / 2, 4),
    ],
)
def test_lattices_have_their_neighbours(lattice, per_cell, nearest, neighbours):
    cell, count = Cell.orthorhombic(6), 27 * per_cell
    apart = separations(cell, lattice_sites(cell, lattice, count))
    assert apart.min() == pytest.approx(2 * nearest)
    assert 2 * np.isclose(apart, 2 * nearest).sum() == neighbours * count


def test_sites_run_along_x_first_and_through_the_basis_last():
    region = ([0, 0, 0], [4, 2, 2])
    sites = lattice_sites(Cell.orthorhombic(10), "bcc", 3, (2, 1, 1), region, shift=[0.25, 0, 0])
    assert_allclose(sites - 1e-10, [[0.5, 0, 0], [2.5, 0, 0], [1.5, 1, 1]], atol=1e-14)


@pytest.mark.parametrize("cell", [Cell.octahedron(12), Cell.dodecahedron(12)], ids=str)
def test_a_body_centred_cell_takes_one_of_each_two_images(cell):
    assert separations(cell, lattice_sites(cell, "fcc", 128, (4, 4, 4))).min() > 2
    with pytest.raises(InputError, match=r"has 128 sites .* too few for 129"):
        lattice_sites(cell, "fcc", 129, (4, 4, 4))


@pytest.mark.parametrize(
    "cell", [Cell.sphere(5), Cell.cylinder(2, 30), Cell.slab(3, 9, 9)], ids=str
)
def test_sites_stay_within_walls(cell):
    sites = lattice_sites(cell, "bcc", 100)
    assert len(sites) == 100 and cell.holds(sites).all()


def test_lines_and_circles_keep_the_bond_length():
    assert_allclose(on_line(3, 2.0), [[-2, 0, 0], [0, 0, 0], [2, 0, 0]])
    ring = on_circle(7, 2.0)
    assert_allclose(np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1), 2)


def test_sequences():
    assert sequences.block_sequence([2, 0, 3]).tolist() == [0, 0, 2, 2, 2]
    assert sequences.regular_sequence([4, 0, 2]).tolist() == [0, 0, 2, 0, 0, 2]
    assert sequences.regular_sequence([2, 5]).tolist() == [0, 1, 1, 0, 1, 1, 1]
    repeated = sequences.repeating_sequence([3, 3], [(1, 2), (0, 1)])
    assert repeated.tolist() == [1, 1, 0, 1, 0, 0]
    shuffled = sequences.random_sequence([20, 10], np.random.default_rng(1))
    assert np.bincount(shuffled).tolist() == [20, 10] and (np.diff(shuffled) < 0).any()
    assert sequences.given_sequence([1, 2], [1, 0, 1]).tolist() == [1, 0, 1]


def test_sequences_must_agree_with_their_counts():
    with pytest.raises(InputError, match=r"has \[2, 1\] of each type, but the chain has \[1, 2\]"):
        sequences.given_sequence([1, 2], [0, 0, 1])
    with pytest.raises(InputError, match="none of its repeating blocks"):
        sequences.repeating_sequence([3, 3], [(1, 2)])


def test_chains_take_the_lowest_unused_particles():
    kinds = [np.array([[1, 0], [1, 0]]), np.array([[2, 0, 1]])]
    first, second = sequences.chain_members([5, 3, 2], kinds)
    assert_array_equal(first, [[5, 0], [6, 1]])
    assert_array_equal(second, [[8, 2, 7]])
    with pytest.raises(InputError, match=r"need \[3, 3, 1\]"):
        sequences.chain_members([5, 2, 2], kinds)
