import numpy as np
import pytest

from colmol.engine.builders.liquids import fill_cell
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology


def rod(n, name="C"):
    bonds = [(atom, atom + 1) for atom in range(n - 1)]
    position = np.outer(np.arange(n), [1.5, 0, 0])
    return System(topology=Topology(name=[name] * n, mass=12.0, bonds=bonds), position=position)


def closest_between_molecules(system):
    first, second = np.triu_indices(system.n_atoms, 1)
    apart = system.topology.molecule[first] != system.topology.molecule[second]
    separations = system.position[first[apart]] - system.position[second[apart]]
    return np.linalg.norm(system.cell.minimum_image(separations), axis=1).min()


CELLS = [
    Cell.orthorhombic(16),
    Cell.orthorhombic(5, 12, 70),
    Cell.triclinic(16, 17, 18, 70, 100, 115),
    Cell.octahedron(20),
    Cell.dodecahedron(18),
]


@pytest.mark.parametrize("cell", CELLS, ids=repr)
@pytest.mark.parametrize("count", [2, 37, 131])
def test_any_count_is_spread_evenly(cell, count):
    system = fill_cell([(rod(1), count)], cell)
    assert system.n_atoms == count
    assert not system.molecule_images().any()
    assert closest_between_molecules(system) > 0.6 * (cell.volume / count) ** (1 / 3)


@pytest.mark.parametrize("cell", CELLS, ids=repr)
def test_long_molecules_keep_their_shape_and_their_distance(cell):
    system = fill_cell([(rod(6), 12), (rod(2, "N"), 50), (rod(3), 0)], cell, clearance=2.0)
    assert system.topology.molecule_type[[0, -1]].tolist() == ["C6", "N2"]
    assert np.bincount(system.topology.molecule).tolist() == [6] * 12 + [2] * 50
    first, second = system.position[system.topology.bonds.T]
    assert np.linalg.norm(first - second, axis=1) == pytest.approx([1.5] * 110)
    assert closest_between_molecules(system) >= 2.0


def test_orientations_are_isotropic_and_follow_the_seed():
    def directions(seed):
        position = fill_cell([(rod(2), 4000)], Cell.orthorhombic(70), seed).position
        return (position[1::2] - position[::2]) / 1.5

    first = directions(1)
    np.testing.assert_allclose(first.T @ first / 4000, np.eye(3) / 3, atol=0.02)
    assert np.array_equal(first, directions(1))
    assert not np.array_equal(first, directions(2))


@pytest.mark.parametrize(
    ("molecules", "cell", "message"),
    [
        ([(rod(1), 2000)], Cell.orthorhombic(10), "too dense"),
        ([(rod(5), 30)], Cell.orthorhombic(7), "too dense"),
        ([(rod(40), 1)], Cell.orthorhombic(3), "too dense"),
        ([(rod(1), 2)], Cell(), "periodic"),
        ([(rod(1), 0)], CELLS[0], "no molecules"),
        ([(rod(1), 2.5)], CELLS[0], "whole"),
    ],
)
def test_impossible_fillings(molecules, cell, message):
    with pytest.raises(InputError, match=message):
        fill_cell(molecules, cell)
