import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from colmol.engine import terms
from colmol.engine.base.table import Table
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology, fragments

import samples


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"atoms": [[0, 1, 2]]}, r"atoms has the shape \(1, 3\); expected \(row, 2\)"),
        ({"atoms": [[0, -1]]}, "lowest allowed is 0"),
        ({"atoms": [[0, 1.5]]}, "whole numbers"),
        ({"length": [1, 2]}, r"length has the shape \(2,\); expected \(1\)"),
        ({"length": np.nan}, r"length\[0\] is not a finite number"),
        ({"length": "long"}, "not an array of float64"),
        ({"cubic": np.inf}, "must be a finite number"),
        ({"cubic": "much"}, "cubic='much' is not of the type float"),
    ],
)
def test_a_table_names_what_is_wrong(change, message):
    with pytest.raises(InputError, match=f"Bonds: .*{message}"):
        terms.Bonds(**{"atoms": [[0, 1]], "stiffness": 1.0, "length": 1.0} | change)


def test_a_model_must_fit_its_system():
    system = samples.chains(5, Cell())
    with pytest.raises(InputError, match="index 5"):
        Setup(system, Model(parts=[terms.Bonds(atoms=[[0, 5]], stiffness=1, length=1)]))
    with pytest.raises(InputError, match="4 entries, but the system has 5 atoms"):
        Setup(system, Model(parts=[terms.Coulomb(charge=np.ones(4))]))
    with pytest.raises(InputError, match="ScaledPairs: atoms holds the index 7"):
        scaled = terms.ScaledPairs(atoms=[[0, 7]])
        Setup(system, Model(parts=[terms.Coulomb(charge=np.ones(5), scaled=scaled)]))


def test_columns_are_copies_and_cannot_be_changed():
    position = np.zeros((1, 3))
    system = samples.atoms(position)
    position[0, 0] = 5
    assert system.position[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        system.position[0, 0] = 1


def test_a_model_comes_back_from_its_record():
    setup = samples.water(3, four_site=True)
    copy = Table.from_record(setup.model.to_record())
    assert single_point(setup.system, copy).terms == single_point(setup.system, setup.model).terms


def test_molecules_are_the_bonded_fragments():
    topology = Topology(name=["H", "Na", "O", "H"], mass=1.0, bonds=[[0, 2], [3, 2]])
    assert topology.molecule.tolist() == [0, 1, 0, 0]
    assert topology.molecule_type.tolist() == ["H2O", "Na", "H2O", "H2O"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(2, 50), min_size=3, max_size=3),
    st.lists(st.floats(65, 115), min_size=3, max_size=3),
)
def test_a_cell_keeps_its_lengths_and_angles(lengths, angles):
    cell = Cell.triclinic(*lengths, *angles)
    assert_allclose([*cell.lengths, *cell.angles], [*lengths, *angles], rtol=1e-10)


@pytest.mark.parametrize("shape", [shape for shape in samples.CELLS if shape != "none"])
def test_the_minimum_image_is_the_nearest(shape):
    cell, points = samples.CELLS[shape], np.random.default_rng(0).uniform(-20, 20, (300, 3))
    lattice = (np.indices((13, 13, 13)).reshape(3, -1).T - 6) @ cell.vectors
    nearest = np.linalg.norm(points[:, None] - lattice, axis=2).min(axis=1)
    assert_allclose(np.linalg.norm(cell.minimum_image(points), axis=1), nearest)


def test_volumes_of_the_body_centred_cells():
    assert Cell.octahedron(10).volume == pytest.approx(500)
    assert Cell.dodecahedron(10).volume == pytest.approx(1000 / np.sqrt(2))


@pytest.mark.parametrize("numbers", [(1, 1, 0, 90, 90, 90), (1, 1, 1, 20, 30, 90)])
def test_an_impossible_cell_is_refused(numbers):
    with pytest.raises(InputError, match="cell"):
        Cell.triclinic(*numbers)


@pytest.mark.parametrize("n_pairs", [0, 30, 300, 3000])
def test_fragments_are_the_connected_components(n_pairs):
    pairs = np.random.default_rng(n_pairs).integers(0, 500, (n_pairs, 2), np.int32)
    graph = coo_array((np.ones(n_pairs), tuple(pairs.T)), shape=(500, 500))
    assert np.array_equal(fragments(500, pairs), connected_components(graph, directed=False)[1])
