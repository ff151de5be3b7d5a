import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from colmol.analysis.aggregation.aggregates import aggregates
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell


@pytest.mark.parametrize("cell", [Cell.orthorhombic(10, 11, 12), Cell.dodecahedron(12)], ids=repr)
@pytest.mark.parametrize(
    "options",
    [
        {"distance": 1.3, "types": ["B"]},
        {"distance": 1.0, "types": ["A", "B", "C"]},
        {"distance": 2.0, "types": ["A", "B", "C"], "contacts": 2},
        {"distance": 3.0, "types": ["A", "B", "C"], "contacts": 4},
        {"distance": 1.3, "types": ["A", "C"], "not_same_beads": True},
        {"distance": 1.1, "types": ["A", "B"], "exclude": ["AC2"]},
    ],
    ids=str,
)
def test_against_brute_force(gas, distances, cell, options):
    trajectory = gas(cell=cell)
    name = trajectory.name.values
    included = ~np.isin(trajectory.molecule_type.values[::3], options.get("exclude", []))
    eligible = np.outer(*[np.isin(name, options["types"])] * 2)
    if options.get("not_same_beads"):
        eligible &= name[:, None] != name
    found = aggregates(trajectory, **options)["aggregate"].values
    for frame, labels in enumerate(found):
        touching = eligible & (distances(trajectory, frame) <= options["distance"])
        linked = touching.reshape(60, 3, 60, 3).sum(axis=(1, 3)) >= options.get("contacts", 1)
        n_aggregates, expected = connected_components(linked[included][:, included])
        assert 1 < n_aggregates < included.sum()
        np.testing.assert_array_equal(labels[included], expected)
        assert (labels[~included] == -1).all()


def test_a_contact_exactly_at_the_distance_counts_without_a_cell_too(gas):
    row = gas(4, 1)
    row.cell[:] = 0
    row.position[0] = np.repeat([0.1, 0.4, 0.7000001, 1.0], 3)[:, None] * [1, 0, 0]
    row["molecule"] = row.molecule * -10 + 35
    result = aggregates(row, distance=0.3, types=[11])
    assert result["aggregate"].values.tolist() == [[0, 0, 1, 1]]
    assert result.molecule.values.tolist() == [5, 15, 25, 35]
    assert result.molecule_type.values.tolist() == ["AC2", "AB2", "AC2", "AB2"]


def test_molecules_outside_the_selection_are_excluded(gas):
    result = aggregates(gas(4), distance=1e-6, types="A", select="molecule 1 3", start=-2)
    assert result["aggregate"].values.tolist() == [[-1, 0, -1, 1]] * 2
    assert result.frame.values.tolist() == [2, 3] and result.time.values.tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"types": ["D"]}, "there are A, B, C"),
        ({"exclude": ["AB3"]}, "did you mean 'AB2'"),
        ({"exclude": "AB2"}, "no atom of the types B"),
        ({"not_same_beads": True}, "at least two"),
        ({"contacts": 0}, "at least 1"),
        ({"distance": 0}, "positive"),
        ({"distance": 9}, "beyond half the cell"),
    ],
)
def test_bad_arguments(gas, options, message):
    with pytest.raises(InputError, match=message):
        aggregates(gas(), **{"distance": 1, "types": ["B"]} | options)
