import itertools

import numpy as np
import pytest

from colmol.analysis.structure.pair_distribution import pair_distribution
from colmol.analysis.structure.rdf import rdf
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

CELLS = [
    Cell.orthorhombic(10, 11, 12),
    Cell.triclinic(10, 11, 12, 70, 80, 115),
    Cell.octahedron(12),
]


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.shape)
@pytest.mark.parametrize("exclude", [None, "molecule"])
def test_against_brute_force(gas, distances, cell, exclude):
    trajectory = gas(cell=cell)
    # Atoms of type 11 are named A, but for a few: so the two sets overlap without being equal.
    trajectory["name"] = trajectory.name.where(np.arange(180) > 20, "B")
    name, number, molecule = (trajectory[c].values for c in ("name", "type", "molecule"))
    groups = {word: (name == word) & (molecule != 9) for word in "ABC"}
    groups["11"] = (number == 11) & (molecule != 9)
    pairs = ["B:B", "A:C", "C:A", "11:B"]
    options = {"exclude_same": exclude, "select": "not molecule 9"}
    result = rdf(trajectory, pairs, r_max=5, bin_width=0.25, **options)

    edges = np.linspace(0, 5, 21)
    apart = molecule[:, None] != molecule if exclude else ~np.eye(180, dtype=bool)
    frames = [distances(trajectory, frame) for frame in range(4)]
    inverse_volume = (1 / np.linalg.det(trajectory.cell.values)).sum()
    for pair in pairs:
        first, second = (groups[word] for word in pair.split(":"))
        eligible = np.outer(first, second) & apart
        count = sum(np.histogram(frame[eligible], edges)[0] for frame in frames)
        ideal = eligible.sum() * inverse_volume * 4 / 3 * np.pi * np.diff(edges**3)
        found = result.sel(pair=pair)
        np.testing.assert_array_equal(found["count"], count)
        np.testing.assert_allclose(found.g, count / ideal, rtol=1e-12)
        np.testing.assert_allclose(found.coordination, count.cumsum() / (4 * first.sum()))
        assert found.density == pytest.approx(eligible.sum() / first.sum() * inverse_volume / 4)
    np.testing.assert_allclose(result.r, edges[1:] - 0.125)


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.shape)
def test_both_kernels_give_one_result_when_atoms_come_and_go(gas, cell):
    present = np.random.default_rng(1).random((4, 180)) < 0.8
    trajectory = gas(cell=cell).assign(present=(("frame", "atom"), present))
    pairs = ["A:A", "A:B", "B:A", "B:B"]
    by_width = rdf(trajectory, pairs, r_max=4, bin_width=0.25, exclude_same="molecule")
    by_count = pair_distribution(
        trajectory, ["A", "B"], limits=(0, 4), bins=16, exclude_same="molecule"
    )
    assert by_width["count"].sum() > 0
    assert by_count.equals(by_width.drop_vars("density"))


def test_against_mdanalysis(gas):
    mda = pytest.importorskip("MDAnalysis")
    from MDAnalysis.analysis.rdf import InterRDF

    trajectory = gas(600, 3, Cell.triclinic(20, 22, 24, 70, 80, 100), breathing=0)
    universe = mda.Universe.empty(1800, trajectory=True)
    fractions = trajectory.position.values @ np.linalg.inv(trajectory.cell.values) % 1
    universe.load_new(fractions @ trajectory.cell.values, dimensions=[20, 22, 24, 70, 80, 100])
    first, second = (universe.atoms[trajectory.name.values == name] for name in "AB")
    expected = InterRDF(first, second, nbins=16, range=(0, 8)).run().results.rdf
    found = rdf(trajectory, "A:B", r_max=8, bin_width=0.5).g[0]
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_an_ideal_gas_has_g_of_one_within_honest_error_bars(gas):
    result = rdf(gas(20, 1500, breathing=0.5), ["A:A", "A:B", "B:C"], bin_width=0.1, r_max=5)
    score = ((result.g - 1) / result.g_error).sel(r=slice(1, None))
    # Student's t with nine degrees of freedom has a standard deviation of 1.13.
    assert abs(score.mean()) < 0.3 and 0.9 < score.std() < 1.4


def test_the_shells_of_a_cubic_lattice(gas):
    crystal = gas(72, 1, Cell.orthorhombic(6), breathing=0)
    crystal.position[0] = list(itertools.product(range(6), repeat=3))
    crystal["name"] = ("atom", ["A"] * 216)
    result = rdf(crystal.isel(frame=0), "A:A", bin_width=0.3)
    assert result.coordination[0, 2:6].values.tolist() == [0, 6, 18, 26]
    assert result.r_high[-1] == pytest.approx(3) and result.g_error.isnull().all()


def test_the_default_range_is_half_the_cell_but_holds_a_bounded_number_of_atoms(gas):
    octahedron = rdf(gas(cell=Cell.octahedron(20), breathing=0), "A:A", bin_width=0.01)
    assert octahedron.r_high[-1] == pytest.approx(20 * np.sqrt(3) / 4, abs=0.01)
    r_max = rdf(gas(8000, 1, Cell.orthorhombic(60), breathing=0), "A:A").attrs["settings"]["r_max"]
    assert 4 / 3 * np.pi * r_max**3 * 24000 / 60**3 == pytest.approx(2000, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": ["A:b"]}, r"name 'b' \(there are A, B, C\); did you mean 'B'"),
        ({"pairs": ["A:7"]}, r"type 7 \(there are 11, 12, 13\)"),
        ({"pairs": ["A-B"]}, "written as A:B"),
        ({"pairs": []}, "at least one"),
        ({"select": "index 0 to 2"}, "no two atoms"),
        ({"r_max": 5.01}, "the limit is 5$"),
        ({"r_max": -1}, "positive"),
        ({"bin_width": np.nan}, "positive"),
        ({"bin_width": 6}, "bins"),
        ({"bin_width": 1e-12}, "bins"),
    ],
)
def test_bad_arguments(gas, options, message):
    with pytest.raises(InputError, match=message):
        rdf(gas(breathing=0), **{"pairs": ["A:A"]} | options)


@pytest.mark.parametrize("frame", [0, 2])
def test_a_frame_without_a_cell_is_refused(gas, frame):
    trajectory = gas()
    trajectory.cell[frame] = 0
    with pytest.raises(InputError, match="no cell"):
        rdf(trajectory, "A:A")
