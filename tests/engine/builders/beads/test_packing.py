"""Spheres and chains that are placed without overlap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree
from scipy.stats import kstest

from colmol import Cell, InputError
from colmol.engine.builders.beads.packing import Packing

CELLS = [
    Cell.orthorhombic(20, 25, 30),
    Cell.triclinic(25, 28, 30, 70, 100, 60),
    Cell.octahedron(32),
    Cell.dodecahedron(28),
    Cell.slab(30, 30, 15),
    Cell.channel(20, 20, 40),
    Cell.sphere(15),
    Cell.ellipsoid(12, 15, 20),
    Cell.cylinder(12, 35),
]


def least_gap(packing):
    first, second = np.triu_indices(len(packing.radius), 1)
    apart = packing.cell.minimum_image(packing.position[first] - packing.position[second])
    return (np.linalg.norm(apart, axis=1) - packing.radius[first] - packing.radius[second]).min()


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.shape)
def test_a_mixture_has_no_overlap_and_whole_chains(cell):
    packing = Packing(cell, np.repeat([5, 1, 0.8, 0], [2, 60, 140, 10]), seed=1)
    chains = np.arange(2, 62).reshape(2, 30)
    packing.scatter([0, 1])
    packing.grow(chains, 2.3, least_angle=100)
    packing.scatter(np.arange(62, 212))
    assert 0 <= least_gap(packing) < 0.1 and cell.holds(packing.position).all()
    bonds = np.diff(packing.position[chains], axis=1)
    assert_allclose(np.linalg.norm(bonds, axis=2), 2.3)
    angles = np.degrees(np.arccos(-(bonds[:, 1:] * bonds[:, :-1]).sum(axis=2) / 2.3**2))
    assert 100 <= angles.min() < 110
    assert not cell.images(packing.position[62:]).any()


def test_large_spheres_find_room_among_many_small_ones():
    packing = Packing(Cell.sphere(100), np.repeat([0.5, 30], [20_000, 3]))
    packing.scatter(np.arange(20_000), region=([-100, -100, -100], [100, 100, 0]))
    packing.scatter([20_000, 20_001, 20_002])
    small = KDTree(packing.position[:20_000])
    assert small.query(packing.position[20_000:])[0].min() >= 30.5
    assert not small.query_pairs(1.0)


def test_points_are_uniform_in_a_shell_and_in_a_region():
    packing = Packing(Cell.orthorhombic(20), np.zeros(4000), seed=2)
    packing.scatter(np.arange(2000), shell=(4, 9))
    packing.scatter(np.arange(2000, 4000), region=([1, 2, 3], [2, 5, 3]))
    shell, flat = np.split(packing.position, 2)
    r = np.linalg.norm(shell, axis=1)
    for share in (
        (r**3 - 64) / 665,
        (shell[:, 0] / r + 1) / 2,
        flat[:, 0] - 1,
        (flat[:, 1] - 2) / 3,
    ):
        assert 0 <= share.min() < share.max() <= 1 and kstest(share, "uniform").pvalue > 1e-3
    assert_allclose(flat[:, 2], 3)


def test_the_seed_decides_the_places():
    packings = [Packing(Cell.sphere(9), np.ones(30), seed) for seed in (1, 1, 2)]
    for packing in packings:
        packing.scatter(np.arange(30))
    assert_array_equal(packings[0].position, packings[1].position)
    assert (packings[0].position != packings[2].position).all()


def test_anchored_chains_start_at_their_anchors_and_short_bonds_are_stretched():
    packing = Packing(Cell(), [3, 1, 1, 1, 1])
    packing.put([0], [[7, 0, 0]])
    packing.grow([[1, 2], [3, 4]], 1.5, anchors=[0, 0], anchor_length=5)
    apart = packing.position[[1, 3, 2, 4]] - packing.position[[0, 0, 1, 3]]
    assert_allclose(np.linalg.norm(apart, axis=1), [5, 5, 2, 2])
    assert least_gap(packing) > 0


def test_given_places_are_checked():
    with pytest.raises(InputError, match=r"particle 2 .* overlaps particle 1 .* 1 Å apart"):
        Packing(Cell.orthorhombic(10), [1, 1]).put([0, 1], [[-4.5, 0, 0], [4.5, 0, 0]])
    with pytest.raises(InputError, match=r"particle 1 at \(0, 0, 6\) lies outside"):
        Packing(Cell.slab(5, 5, 10), [1]).put([0], [[0, 0, 6]])


def test_a_full_cell_is_given_up():
    with pytest.raises(InputError, match=r"only \d+ of 3000 particles .* would make 0.589"):
        Packing(Cell.orthorhombic(27.73), np.ones(3000)).scatter(np.arange(3000))
    with pytest.raises(InputError, match=r"only \d+ of 30 chains .* volume fraction"):
        Packing(Cell.orthorhombic(27), np.ones(3000)).grow(np.arange(3000).reshape(30, -1), 2.1)
