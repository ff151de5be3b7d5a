import itertools

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.analysis.particles import neighbourhood
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

CELLS = [Cell.orthorhombic(10, 11, 12), Cell.triclinic(10, 11, 12, 75, 80, 105)]


@pytest.fixture(scope="module")
def waters(gas):
    """Make polar molecules A-B-B and A-C-C, at random places and turned at random."""

    def make(n_molecules=40, n_frames=3, cell=None):
        frames = gas(n_molecules, n_frames, cell, breathing=0)
        generator = np.random.default_rng(1)
        turns = np.linalg.qr(generator.normal(size=(n_frames, n_molecules, 3, 3)))[0]
        turns *= generator.choice([-1, 1], (n_frames, n_molecules, 1, 1))
        shape = np.array([[0, 0, -0.4], [-0.8, 0, 0.2], [0.8, 0, 0.2]])
        position = frames.position.values[:, ::3, None] + shape @ turns
        frames.position.values[:] = position.reshape(n_frames, -1, 3)
        frames["charge"] = ("atom", np.resize([-2.0, 1, 1], 3 * n_molecules))
        frames["image"] = (frames.position.dims, np.zeros(frames.position.shape, np.int32))
        return frames.assign(body=frames.molecule)

    return make


def molecules_of(frames):
    """Return atoms by frame and molecule, unit dipoles, and the lines between all centres."""
    atoms = frames.position.values.reshape(frames.sizes["frame"], -1, 3, 3)
    centres, edges = atoms.mean(axis=2), frames.cell.values[0].diagonal()
    line = centres[:, None] - centres[:, :, None]
    line -= np.rint(line / edges) * edges
    line[:, *np.diag_indices(atoms.shape[1])] = np.nan
    return atoms - centres[:, :, None], (centres - atoms[:, :, 0]) / 0.4, line


def cosine(a, b):
    return (a * b).sum(axis=-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)


def assert_is_one(result):
    score = ((result.g - 1) / result.g_error).values
    assert abs(result.g.mean() - 1) < 0.03
    assert abs(score.mean()) < 0.6 and score.std() < 1.7


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.shape)
@pytest.mark.parametrize(("n_molecules", "high"), [(21, 4.0), (21, 9.0), (110, 3.0)])
def test_distances_against_brute_force(gas, distances, cell, n_molecules, high):
    frames = gas(n_molecules, 2, cell)
    present = np.random.default_rng(0).random(frames.position.shape[:2]) < 0.9
    frames["present"] = (("frame", "atom"), present)
    options = {"limits": (1, high), "bins": 8, "exclude_same": "molecule", "beyond_half": True}
    results = colmol.pair_distribution(frames, **options)
    about_b = colmol.pair_distribution(frames, around="B", **options)
    nearest = colmol.nearest_neighbours(frames, **options)
    r = np.array([distances(frames, k) for k in range(2)])
    name, molecule, edges = frames.name.values, frames.molecule.values, np.linspace(1, high, 9)
    for a, b in ("AA", "BA", "BB", "BC"):
        centres = present & (name == a)
        eligible = centres[:, :, None] & (present & (name == b))[:, None]
        eligible &= molecule[:, None] != molecule
        count = np.histogram(r[eligible], edges)[0]
        density = (eligible.sum(axis=(1, 2)) / np.linalg.det(frames.cell.values)).sum()
        found = (about_b if b == "C" else results).sel(pair=f"{a}:{b}")
        np.testing.assert_array_equal(found["count"], count)
        np.testing.assert_allclose(found.g, count / density / (4 / 3 * np.pi * np.diff(edges**3)))
        assert found.coordination[-1] == pytest.approx((r[eligible] < high).sum() / centres.sum())
        least = np.histogram(np.where(eligible, r, np.inf).min(axis=2), edges)[0]
        expected = least / centres.sum() / np.diff(edges)
        np.testing.assert_allclose(nearest.probability.sel(pair=f"{a}:{b}"), expected)


@pytest.mark.parametrize(("n_molecules", "cutoff"), [(30, 6.0), (120, 3.0)])
def test_atoms_are_taken_at_the_image_of_their_bodies(waters, n_molecules, cutoff):
    frames = waters(n_molecules, 2)
    options = {"limits": (0, 8), "bins": 16, "body_cutoff": cutoff, "beyond_half": True}
    arms, _, line = molecules_of(frames)
    line = np.where(np.linalg.norm(line, axis=-1, keepdims=True) <= cutoff, line, np.nan)
    to_atoms = line[:, :, :, None] + arms[:, None]
    between_atoms = to_atoms[:, :, :, None] - arms[:, :, None, :, None]
    for around_by, vectors in (("body", to_atoms), ("atom", between_atoms)):
        found = colmol.pair_distribution(
            frames, "all", around_by=around_by, exclude_same="body", **options
        )
        expected = np.histogram(np.linalg.norm(vectors, axis=-1), 16, (0, 8))[0]
        np.testing.assert_array_equal(found["count"][0], expected)


def test_the_shells_of_a_lattice(gas):
    crystal = gas(72, 1, Cell.orthorhombic(6), breathing=0)
    crystal.position[0] = np.array(list(itertools.product(range(6), repeat=3))) + 0.5
    counts = colmol.neighbour_counts(crystal, "all", radii=[1.5, 1.1], most=10)
    np.testing.assert_array_equal(counts["mean"], [[18, 6]])
    np.testing.assert_array_equal(counts.probability[0], [np.zeros(11), np.eye(11)[6]])
    angles = colmol.pair_angles(
        crystal, "all", by="atom", quantity="triplet", limits=(0, 1.1), angle_bins=3
    )
    np.testing.assert_allclose(angles.probability[0] * 2 / 3, [3 / 15, 12 / 15, 0])
    halves = colmol.pair_distribution(crystal, "all", space="xy_halves", limits=(0.5, 1.2), bins=1)
    np.testing.assert_array_equal(halves.coordination[:, 0, 0], [2 + 12, 2 + 12])


IDEAL = {
    "plane": ("pair_distribution", {"space": "xy", "by": "molecule", "bins": 20}),
    "halves": ("pair_distribution", {"space": "xy_halves", "by": "molecule", "bins": 20}),
    "sphere": ("sphere_distribution", {"by": "molecule", "bins": 20}),
    "polar": (
        "pair_angles",
        {"quantity": "bond_line", "limits": (2, 5), "bins": 4, "angle_bins": 5},
    ),
    "rings": (
        "pair_angles",
        {"quantity": "axis_line", "limits": (0, 3), "bins": 3, "heights": (-3, 3), "angle_bins": 6},
    ),
}


@pytest.mark.parametrize("case", IDEAL)
def test_an_ideal_gas_has_no_correlation(waters, case):
    frames, (name, options) = waters(12, 600, Cell.orthorhombic(10)), IDEAL[case]
    if case == "sphere":
        middle = np.random.default_rng(2).normal(size=(600, 12, 3)).repeat(3, axis=1)
        frames.position.values[:] = middle
    assert_is_one(getattr(colmol, name)(frames, "all", **options))


def test_triplets_of_an_ideal_gas_against_brute_force(waters):
    frames = waters(12, 300, Cell.orthorhombic(10))
    ranges = {"pair_limits": (1, 5), "pair_bins": 2, "limits": (2, 5), "bins": 3, "angle_bins": 4}
    found = colmol.triplet_correlation(frames, "all", "all", "all", by="molecule", **ranges)
    line = molecules_of(frames)[2]
    second, third = np.nonzero(~np.eye(12, dtype=bool))
    one, other = (line[:, :, x].reshape(-1, 3) for x in (second, third))
    samples = [*np.linalg.norm([one, other], axis=-1), cosine(one, other)]
    counts = np.histogramdd(samples, (2, 3, 4), ((1, 5), (2, 5), (-1, 1)))[0]
    np.testing.assert_array_equal(found["count"], counts)
    pairs = np.histogram(np.linalg.norm(line, axis=-1), 2, (1, 5))[0]
    volumes = 4 / 3 * np.pi * np.diff(np.arange(2, 6) ** 3) / 4
    np.testing.assert_allclose(found.g, counts / np.outer(pairs * 10 / 1000, volumes)[..., None])
    assert abs(found.g.mean() - 1) < 0.03


def test_angles_against_brute_force(waters):
    frames = waters()
    arms, axis, line = molecules_of(frames)
    line = np.where(np.linalg.norm(line, axis=-1, keepdims=True) <= 4, line, np.nan)
    bonds = arms[:, :, 1:] - arms[:, :, :1]
    to_acceptor = (line + arms[:, None, :, 0])[:, :, :, None] - arms[:, :, None, 1:]
    donated = cosine(-bonds[:, :, None], to_acceptor).min(axis=-1)
    expected = {
        "axis_axis": cosine(axis[:, :, None] + 0 * line, axis[:, None]),
        "dipole_line": cosine(axis[:, :, None], line),
        "line_axis": cosine(line, axis[:, None]),
        "line_bond": cosine(line[:, :, :, None], bonds[:, None]),
        "hydrogen_bond": np.minimum(donated, donated.swapaxes(1, 2)),
    }
    for quantity, cosines in expected.items():
        found = colmol.pair_angles(frames, "all", quantity=quantity, limits=(0, 4), angle_bins=10)
        density = np.histogram(cosines, 10, (-1, 1), density=True)[0]
        np.testing.assert_allclose(found.probability[0], density, err_msg=quantity)


def test_dipoles_against_brute_force(waters):
    frames = waters()
    _, axis, line = molecules_of(frames)
    r = np.linalg.norm(line, axis=-1)
    factor = colmol.kirkwood_factor(frames, "all", limits=(3, 5), bins=2).factor[0]
    found = colmol.orientation_polarization(frames, "all", radii=[5, 4], limits=(-2, 4), bins=6)
    across = colmol.orientation_polarization(
        frames, "all", radii=[5, 4], quantity="perpendicular", scaled=True
    )
    for radius, kirkwood in zip((4, 5), factor, strict=True):
        moment = axis + (r <= radius) @ axis
        parallel = (moment * axis).sum(axis=-1)
        own = found.sel(radius=radius).isel(group=0)
        assert kirkwood == pytest.approx(parallel.mean())
        assert own["mean"] == pytest.approx(parallel.mean())
        counts = np.histogram(parallel, 6, (-2, 4))[0]
        np.testing.assert_allclose(own.probability, counts / parallel.size, atol=0.02)
        perpendicular = np.linalg.norm(np.cross(moment, axis), axis=-1).mean() / radius**1.5
        assert across["mean"].sel(radius=radius)[0] == pytest.approx(perpendicular)


def test_hydrogen_bonds_against_mdanalysis(waters):
    mda = pytest.importorskip("MDAnalysis")
    from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis

    frames = waters(60, 3, CELLS[1])
    universe = mda.Universe.empty(180, trajectory=True)
    universe.add_TopologyAttr("name", frames.name.values)
    universe.load_new(frames.position.values, dimensions=[10, 11, 12, 75, 80, 105])
    criteria = {"d_a_cutoff": 3.5, "d_h_a_angle_cutoff": 130}
    theirs = HydrogenBondAnalysis(universe, "name A", "name B C", "name A", **criteria).run()
    found = colmol.hydrogen_bonds(frames, "A", "name B C", distance=3.5, angle=130)
    np.testing.assert_array_equal(found.bonds[:, 0], theirs.count_by_time())
    assert found.per_donor[0] == pytest.approx(len(theirs.results.hbonds) / 180)
    assert found["mean"][0] > 20


EVERY = {
    "pair_distribution": {"around_by": "molecule"},
    "sphere_distribution": {"groups": "A", "centre": "index 1"},
    "triplet_correlation": {"first": "A", "second": "B", "third": "C", "pair_limits": (0, 4)},
    "pair_angles": {"bins": 3},
    "nearest_neighbours": {},
    "neighbour_counts": {"radii": [3]},
    "hydrogen_bonds": {"donors": "A", "hydrogens": "B", "distance": 4},
    "kirkwood_factor": {},
    "orientation_polarization": {"radii": [4]},
}


@pytest.mark.parametrize("name", EVERY)
def test_chunks_and_schedulers_change_nothing(waters, name, monkeypatch):
    frames, analyse = waters(8, 12), getattr(colmol, name)
    whole = analyse(frames, **EVERY[name], threads=1)
    chunked = analyse(frames.chunk(frame=5), **EVERY[name], threads=2)
    xr.testing.assert_equal(whole, chunked)
    assert all("units" in x.attrs for x in whole.data_vars.values())
    at_once = analyse(frames, **EVERY[name], stop=1, threads=1)
    monkeypatch.setattr(neighbourhood, "_TRIPLETS_AT_ONCE", 12)
    monkeypatch.setattr("colmol.analysis.particles.neighbour_pairs._PAIRS_OF_FRAME", 100)
    monkeypatch.setattr("colmol.analysis.particles.neighbour_pairs._PAIRS_FOR_POINT", 0)
    xr.testing.assert_allclose(at_once, analyse(frames, **EVERY[name], stop=1, threads=1))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pair_distribution", {"limits": (0, 6)}, "beyond half the cell.*beyond_half"),
        ("pair_distribution", {"limits": (-1, 3)}, "cannot start"),
        ("pair_distribution", {"groups": "name A and name B"}, "holds no atom"),
        ("sphere_distribution", {"centre": "A"}, "must be one atom"),
        ("pair_angles", {"by": "atom", "quantity": "bond_line"}, "three atoms"),
        ("pair_angles", {"cosines": (0, 180)}, "cosines lie from"),
        ("neighbour_counts", {"radii": []}, "one or more numbers"),
        ("kirkwood_factor", {"by": "atom"}, "no dipoles"),
    ],
)
def test_bad_input(waters, name, options, message):
    with pytest.raises(InputError, match=message):
        getattr(colmol, name)(waters(4, 1), **options)
