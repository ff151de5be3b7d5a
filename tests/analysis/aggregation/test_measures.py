"""Sizes, shapes and profiles against brute force, closed forms and MDAnalysis."""

from collections import Counter

import numpy as np
import pytest
from micelles import CELLS, N_FREE, Micelles
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import colmol
from colmol import InputError, InputWarning


@pytest.fixture(scope="module", params=CELLS, ids=repr)
def sample(request):
    return Micelles(cell=request.param)


def universe_of(sample):
    mda = pytest.importorskip("MDAnalysis")
    universe = mda.Universe.empty(len(sample.name), trajectory=True)
    universe.add_TopologyAttr("masses", sample.mass)
    return universe.load_new(sample.whole.astype(np.float32))


def test_size_distribution():
    sample = Micelles()
    result = colmol.size_distribution(sample.found(), size_by="Long")
    rows = [
        ((sample.kinds[molecules] == "Long").sum(), len(molecules), sample.mass[atoms].sum())
        for _, molecules, atoms in sample.each()
    ]
    size, whole_size, mass = np.array([row for row in rows if row[0]]).T
    for power, weighting in enumerate(["number", "weight", "z"]):
        own, weights = result.sel(weighting=weighting), mass**power
        assert_allclose(own.whole_mean_mass, np.average(mass, weights=weights))
        assert_allclose(own.whole_mean_size, np.average(whole_size, weights=weights))
        assert_allclose(own.mean_size, np.average(size, weights=size**power))
        expected = [weights[size == each].sum() / weights.sum() for each in np.unique(size)]
        assert_allclose(own.whole_fraction, expected)
    assert_allclose(result.members.sel(molecule_type="Long"), np.unique(size))


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({}, {1: 1, 2: 1, 3: 1, 18: 1}),
        ({"exclude": "Short"}, {1: 1, 3: 1, 18: 1}),
        ({"only": "Long"}, {1: 1}),
        ({"size_by": "Short"}, {1: 1, 2: 1, 5: 1}),
        ({"min_size": 2, "max_size": 3}, {2: 1, 3: 1}),
        ({"sizes": [1, 18]}, {1: 1, 18: 1}),
    ],
    ids=str,
)
def test_the_choice_of_aggregates(options, sizes):
    found = Micelles(1).found()
    # Molecules 1, 4, 7 and so on are short.
    found["aggregate"][0] = [0, 1, 2, 2, 1, 3, 3, 2] + [3] * 16
    result = colmol.size_distribution(found, **options)
    assert result["count"].to_series().to_dict() == sizes


def test_compositions():
    sample = Micelles()
    result = colmol.composition_distribution(sample.found())
    expected = Counter(
        tuple((sample.kinds[molecules] == kind).sum() for kind in ("Long", "Short"))
        for _, molecules, _ in sample.each()
    )
    assert (
        dict(zip(map(tuple, result.members.values), result["count"].values, strict=True))
        == expected
    )
    assert_allclose(result.fraction.groupby("size").sum(), 1)


def test_gyration_of_aggregates(sample):
    result = colmol.gyration(sample.trajectory, sample.found(), select="name A B")
    rows = []
    for frame, _, atoms in sample.each():
        atoms = atoms[sample.name[atoms] != "P"]
        a, b, c = (
            np.linalg.eigvalsh(np.cov(sample.whole[frame, atoms].T, bias=True))
            if len(atoms) > 1
            else np.zeros(3)
        )
        rows.append([sample.mass[atoms].sum(), np.sqrt(a + b + c), c - (a + b) / 2, b - a, c])
    mass, *columns = np.transpose(rows)
    names = ("radius", "asphericity", "acylindricity", "largest_eigenvalue")
    for name, values in zip(names, columns, strict=True):
        assert_allclose(result[name], [np.average(values, weights=mass**n) for n in range(3)])


def test_gyration_of_molecules_against_mdanalysis(sample):
    result = colmol.gyration(sample.trajectory, mass_weighted=True, stop=1)
    atoms = universe_of(sample).atoms
    chains = [atoms[sample.molecule == each] for each in np.flatnonzero(sample.kinds == "Long")]
    long = result.sel(molecule_type="Long", weighting="number")
    assert_allclose(long.radius, np.mean([c.radius_of_gyration() for c in chains]), rtol=1e-5)
    # MDAnalysis calls the relative shape anisotropy asphericity.
    assert_allclose(long.anisotropy, np.mean([c.asphericity() for c in chains]), rtol=1e-5)


@pytest.mark.parametrize("others", [False, True])
def test_density_of_aggregates(sample, others):
    options = {"bin_width": 1.0, "r_max": 9, "other_molecules": others}
    result = colmol.density_profile(sample.trajectory, sample.found(), **options)
    by_size = {}
    for frame, molecules, atoms in sample.each():
        arms = sample.cell.minimum_image(sample.whole[frame] - sample.centre(frame, atoms))
        counted = others | (sample.molecule < 0) | np.isin(sample.molecule, molecules)
        by_size.setdefault(len(molecules), []).append(
            [
                np.histogram(
                    np.linalg.norm(arms[counted & (sample.name == bead)], axis=1), range(10)
                )[0]
                for bead in result.bead.values
            ]
        )
    shells = 4 / 3 * np.pi * np.diff(np.arange(10) ** 3)
    for size, counts in by_size.items():
        own = result.sel(size=size)
        assert_allclose(own.density, np.mean(counts, axis=0) / shells)
        if len(counts) > 1:
            error = np.std(counts, axis=0, ddof=1) / np.sqrt(len(counts))
            assert_allclose(own.number_sample_error, error, atol=1e-7)


def test_density_around_an_atom_of_a_molecule():
    result = colmol.density_profile(
        Micelles().trajectory, centre={"Short": -1}, bin_width=0.01, r_max=3
    )
    short = result.number.sel(molecule_type="Short")
    assert short.sel(bead="P")[0] == 1 and short.sel(bead="B").sum() == pytest.approx(1)
    assert result.number.sel(molecule_type="Long")[:, 0].sum() == 0


def test_potential_against_points_on_spheres(sample, isa, monkeypatch):
    monkeypatch.setenv("COLMOL_ISA", isa)
    frame, molecules, atoms = next(sample.each())
    constants = {"bjerrum_length": 0.7, "cutoff": 8.0, "smearing": 2.5, "images": 1}
    result = colmol.potential_profile(
        sample.trajectory, sample.found(), sizes=len(molecules), stop=1, bin_width=2, **constants
    )
    height, turn = np.linspace(-1, 1, 4001)[1::2], np.arange(2000) * np.pi * (3 - 5**0.5)
    points = np.column_stack([*(np.sqrt(1 - height**2) * [np.cos(turn), np.sin(turn)]), height])
    charged = sample.charge != 0
    arms = sample.cell.minimum_image(sample.whole[frame, charged] - sample.centre(frame, atoms))
    arms = arms + ((np.array(list(np.ndindex(3, 3, 3))) - 1) @ sample.cell.vectors)[:, None]
    for radius, found in zip(result.r.values, result.potential.values[0], strict=True):
        s = cdist(radius * points, arms.reshape(-1, 3)).reshape(-1, *arms.shape[:2])
        terms = 0.7 * sample.charge[charged] / s * (1 - (1 + 2 * s) * np.exp(-4 * s))
        assert found == pytest.approx(terms.sum() / len(points), abs=1e-4)


def test_lengths_and_angles_against_mdanalysis(sample):
    calculate = pytest.importorskip("MDAnalysis.lib.distances")
    long = (sample.molecule >= 0) & (sample.kinds[sample.molecule] == "Long")
    beads = sample.whole[:, long].reshape(-1, 5, 3).swapaxes(0, 1)
    angles = colmol.angles(sample.trajectory, "Long", atoms=[(0, 2, -1)])
    expected = np.degrees(calculate.calc_angles(*beads[[0, 2, 4]]))
    assert_allclose(angles.value.values.ravel(), expected, atol=2e-3)
    assert_allclose(angles["mean"], expected.mean(), atol=1e-3)
    torsions = colmol.dihedrals(sample.trajectory, "Long")
    expected = np.degrees(calculate.calc_dihedrals(*beads[:4]))
    assert_allclose(torsions.value.values.ravel(), expected, atol=0.05)
    assert_allclose(torsions["count"][0], np.histogram(torsions.value, range(-180, 181, 5))[0])
    planes = colmol.dihedrals(sample.trajectory, "Long", atoms=(0, 1, 2, 1, 2, 3))
    assert_allclose(planes.value.values, np.abs(torsions.value.values))
    lengths = colmol.bond_lengths(sample.trajectory, bin_width=0.1).sel(series="Long:B-A")
    expected = np.linalg.norm(beads[2] - beads[1], axis=1)
    counts = np.histogram(expected, np.append(0, lengths.r_high))[0]
    assert_allclose(lengths.fraction, counts / len(expected))
    ends = colmol.bond_lengths(sample.trajectory, "Long", atoms=(0, -1))
    assert_allclose(ends["mean"], calculate.calc_bonds(beads[0], beads[4]).mean(), rtol=1e-6)


def test_rdf_counts_only_the_atoms_that_are_present():
    trajectory = Micelles().trajectory
    present = np.random.default_rng(0).random(trajectory.position.shape[:2]) < 0.7
    result = colmol.rdf(trajectory.assign(present=(("frame", "atom"), present)), "W:A")
    by_frame = [
        colmol.rdf(trajectory.isel(frame=[frame], atom=flags), "W:A")
        for frame, flags in enumerate(present)
    ]
    assert_allclose(result["count"], sum(each["count"] for each in by_frame))
    pairs = [flags[: N_FREE - 8].sum() * flags[trajectory.name == "A"].sum() for flags in present]
    assert_allclose(result.g, np.average([each.g for each in by_frame], axis=0, weights=pairs))


def test_a_size_that_never_occurs_gets_a_warning():
    sample = Micelles()
    with pytest.warns(InputWarning, match="no aggregate has the size 99"):
        colmol.gyration(sample.trajectory, sample.found(), sizes=[len(next(sample.each())[1]), 99])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gyration", {"molecule_types": "Lng"}, r"there are Long, Short\); did you mean 'Long'"),
        ("gyration", {"aggregates": True, "only": "Tall"}, "there are Long, Short"),
        ("gyration", {"aggregates": True, "molecule_types": "Long"}, "not both"),
        ("gyration", {"min_size": 3}, "none are given"),
        ("gyration", {"aggregates": True, "min_size": 30}, "left out by the options"),
        ("density_profile", {"centre": 2}, "Short has no atom 2"),
        ("density_profile", {"r_max": 11}, "beyond half the cell"),
        ("density_profile", {"smooth": 99}, "smooth=99"),
        ("potential_profile", {"aggregates": True, "select": "name W"}, "has a charge"),
        ("potential_profile", {"aggregates": True, "smearing": 0}, "positive"),
        ("angles", {}, "Short has no atom 2"),
        ("dihedrals", {"atoms": (0, 1, 2)}, "groups of 4 or groups of 6"),
        ("bond_lengths", {"bin_width": 1e-9}, "bins"),
    ],
)
def test_bad_arguments(name, options, message):
    sample = Micelles()
    given = {"aggregates": sample.found()} if "aggregates" in options else {}
    with pytest.raises(InputError, match=message):
        getattr(colmol, name)(sample.trajectory, **options | given)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="did you mean 'stride'"):
        colmol.gyration(Micelles().trajectory, strides=2)
