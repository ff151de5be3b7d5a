"""Profiles, scattering, clusters, surfaces and electric moments, against closed forms."""

import itertools
import math

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import colmol
from colmol.engine.base.units import BOLTZMANN, COULOMB
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import fixed_variables

SKEWED = Cell.triclinic(10, 11, 12, 80, 95, 105)
GRID = np.array(list(itertools.product(range(4), repeat=3)), float)


def frames_of(position, cell=None, names="A", charge=0.0, size=1):
    position = np.array(position, float, ndmin=3)
    cell, n = cell or Cell(), position.shape[1]
    topology = Topology(name=np.resize(list(names), n), mass=1.0, molecule=np.arange(n) // size)
    frames = {
        "position": (("frame", "atom", "xyz"), position),
        "cell": (("frame", "axis", "xyz"), np.tile(cell.vectors, (len(position), 1, 1))),
        "charge": ("atom", np.resize(charge, n)),
    }
    return xr.Dataset(fixed_variables(topology) | frames, attrs={"cell_shape": cell.shape})


def dumbbells(axes, cell=None, places=0.0):
    """Molecules with the dipoles `axes`, by frame."""
    ends = np.stack([places - axes / 2, places + axes / 2], axis=2)
    return frames_of(ends.reshape(len(axes), -1, 3), cell, "AB", [-1.0, 1.0], size=2)


def directions(*shape):
    vectors = np.random.default_rng(5).standard_normal((*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize("along", ["x", "z", "r", "rho"])
def test_an_ideal_gas_is_uniform(gas, along):
    found = colmol.spatial_profile(gas(600, 20, breathing=0), "all", along=along, bins=3)
    assert_allclose(found.density, 1800 / (110 if along == "rho" else 1320), rtol=0.12)
    assert_allclose(found.reduced_density, 1, rtol=0.12)
    assert found.cumulative_fraction[0, -1] == 1


@pytest.mark.parametrize("cell", [Cell.sphere(5), Cell.cylinder(5, 10), SKEWED])
def test_slices_have_the_volumes_that_the_cell_leaves(cell):
    points = np.random.default_rng(1).uniform(-0.5, 0.5, (40000, 3)) @ cell.vectors
    points = points[cell.holds(points)] if cell.walled else points
    found = colmol.spatial_profile(frames_of(points, cell), along="x", bins=5)
    assert_allclose(found.density, len(points) / cell.volume, rtol=0.06)


def test_potentials_of_a_capacitor_and_of_a_pair():
    plates = frames_of([[0, 0, -2.5], [1, 1, 2.5]], Cell.slab(4, 5, 10), charge=[1.0, -1.0])
    found = colmol.spatial_profile(plates, quantity="charge", bins=10, permittivity=2)
    assert_allclose(found.potential[[0, -1]], [4 * math.pi * COULOMB / 2 * 5 / 20, 0])
    pair = frames_of([[0, 0, 0.5], [0, 0, 3.5]], Cell.sphere(4), charge=[2.0, -1.0])
    found = colmol.spatial_profile(pair, along="r", quantity="potential", bins=4)
    assert_allclose(found.potential[0, [0, 3]], [-COULOMB / 3, 2 * COULOMB / 3])
    found = colmol.spatial_profile(pair, along="r", quantity="charge", bins=4)
    assert found.potential[1] == pytest.approx(COULOMB * (2 / 1.5 - 1 / 3.5 - 1 / 4))


def test_orientations_of_aligned_and_of_random_molecules():
    tilted = dumbbells(np.tile([0, 0.6, 0.8], (2, 3, 1)), Cell.orthorhombic(9))
    profile = colmol.spatial_profile(tilted, by="molecule", quantity="orientation", bins=1)
    assert_allclose([profile.cosine.item(), profile.order.item()], [0.8, 0.46])
    found = colmol.orientation_distribution(tilted, quantity="harmonics", order=2).harmonic[0]
    expected = [[0.8, 0], [0, -0.6 / 2**0.5], [0.46, 0], [0, -0.48 * 1.5**0.5]]
    assert_allclose(found, [*expected, [-0.36 * 0.375**0.5, 0]], atol=1e-12)
    found = colmol.orientation_distribution(tilted, quantity="dipole", direction=[0, 2, 0])
    assert found["mean"].item() == pytest.approx(0.6)
    random = dumbbells(directions(20, 1000))
    found = colmol.orientation_distribution(random, bins=4)
    assert_allclose(found.probability.sel(own_axis="z"), 0.5, rtol=0.06)
    found = colmol.orientation_distribution(random, quantity="polar", bins=2, azimuth_bins=3)
    assert_allclose(found.probability, 1 / 720, rtol=0.06)


def test_free_dipoles_are_uniform_and_have_debyes_permittivity():
    frames = dumbbells(directions(3000, 6), Cell.orthorhombic(30))
    found = colmol.dipole_distribution(frames, limits=(-1, 1), bins=4)
    assert_allclose(found.probability[0, :3], 0.5, rtol=0.06)
    assert found["mean"].sel(component="length").item() == pytest.approx(1)
    found = colmol.dielectric_constant(frames, temperature=900)
    assert float(found.kirkwood_factor) == pytest.approx(1, abs=0.05)
    y = float(found.kirkwood_factor) * 4 * math.pi * COULOMB * 6 / (3 * 30**3 * BOLTZMANN * 900)
    assert float(found.dielectric_constant) == pytest.approx(1 + y)
    constant = colmol.dielectric_constant(frames, temperature=900, surroundings=1)
    assert float(constant.dielectric_constant) == pytest.approx((3 + 2 * y) / (3 - y))


def test_induced_dipoles_add_up():
    frames = dumbbells(np.tile([0, 0, 1.0], (2, 3, 1)))
    frames["induced_dipole"] = xr.full_like(frames.position, 0.1)
    for quantity, z in (("induced", 0.6), ("permanent", 3), ("total", 3.6)):
        found = colmol.dipole_distribution(frames, quantity=quantity, summed=True)
        assert found["mean"].sel(component="z").item() == pytest.approx(z)
        assert not found.outside.any()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_multipoles_follow_the_addition_theorem(order):
    places, axes = 3 * directions(1, 9)[:, 4:], directions(1, 5)
    frames = dumbbells(axes, places=places)
    ends, charge = frames.position.values[0], frames.charge.values
    length = np.linalg.norm(ends, axis=1)
    legendre = np.polynomial.Legendre.basis(order)(ends @ ends.T / np.outer(length, length))
    asked = {"radii": [2, 4], "order": order, "about_origin": True}
    found = colmol.multipole_distribution(frames, **asked).mean_square
    assert_allclose(found, [0, charge * length**order @ legendre @ (charge * length**order)])
    points = frames_of(places)
    points["induced_dipole"] = (points.position.dims, axes)
    found = colmol.multipole_distribution(points, by="atom", **asked).mean_square
    short = colmol.multipole_distribution(dumbbells(axes * 1e-4, places=places), **asked)
    assert_allclose(found, short.mean_square * 1e8, rtol=1e-6)


def test_the_moment_conditions_of_an_ion_pair():
    pair = frames_of([[0, 0, -4], [0, 0, 4.5]], Cell.orthorhombic(10), charge=[2.0, -2.0])
    found = colmol.moment_conditions(pair, bjerrum_length=7, bins=5)
    assert_allclose(found.zeroth_moment, [0, 1, 1, 1, 1])
    assert found.second_moment[-1] == pytest.approx(4 * math.pi * 7 * 8 / 1000 * 1.5**2 / 6)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_structure_factors_are_the_plain_sums(gas, dimensions):
    frames = gas(131, 2, SKEWED)
    found = colmol.structure_factor(
        frames, ["A", "B"], limits=(0, 2), bins=1, dimensions=dimensions
    )
    waves = np.array(list(itertools.product(range(-5, 6), repeat=3)))
    inverse = np.linalg.inv(frames.cell.values)
    q = np.linalg.norm(2 * np.pi * inverse @ waves.T, axis=1)
    taken = (q > 0) & (q <= 2) & (q[0] <= 2) & ~waves[:, dimensions:].any(axis=1)
    phase = np.exp(2j * np.pi * frames.position.values @ inverse @ waves.T)
    a, b = (phase[:, frames.name.values == x].sum(axis=1)[taken] for x in "AB")
    expected = [abs(a) ** 2 / 131, (a * b.conj()).real / (131 * 132) ** 0.5, abs(b) ** 2 / 132]
    assert_allclose(found.partial[:, 0], np.mean(expected, axis=1))


def test_a_lattice_scatters_only_at_its_bragg_peaks():
    found = colmol.structure_factor(frames_of(GRID, Cell.orthorhombic(4)), waves="axes", bins=4)
    peaks = np.isclose(found.q, 2 * np.pi * np.sqrt([[1], [2], [3]])).any(axis=0)
    assert_allclose(found.total, 64 * peaks, atol=1e-9)
    assert list(found.direction.values[peaks]) == ["100", "110", "111"]


def test_debyes_formula_with_shells():
    points = np.random.default_rng(2).uniform(-30, 30, (270, 3))
    points[2] = points[0]
    shells = ["A:2:1", "A:3:-0.5", "B:1:2"]
    found = colmol.structure_factor(
        frames_of(points, names="AB"), limits=(1e-3, 3), bins=7, logarithmic=True, shells=shells
    )
    q = found.q.values
    waves = np.sinc(cdist(points, points)[..., None] * q / np.pi)
    assert_allclose(found.total, waves.sum(axis=(0, 1)) / 270, rtol=1e-6)
    one, two, three = (
        4 * np.pi * (np.sin(q * r) - q * r * np.cos(q * r)) / q**3 for r in (1, 2, 3)
    )
    f = np.tile([1.5 * two - 0.5 * three, 2 * one], (135, 1))
    assert_allclose(found.intensity, np.einsum("iq,jq,ijq->q", f, f, waves) / 270, rtol=1e-6)


def test_clusters_and_complexes_are_those_of_all_distances(gas, distances):
    frames = gas(60, 1, SKEWED)
    chosen = frames.name.values != "C"
    near, first = distances(frames, 0)[chosen][:, chosen] < 1.6, frames.name.values[chosen] == "A"
    label = connected_components(near)[1]
    found = colmol.cluster_sizes(frames, ["A", "B"], distance=1.6, composition=True)
    assert_allclose(found.clusters, np.bincount(np.bincount(label))[1:])
    both = np.zeros(found.number_by_composition.shape)
    np.add.at(both, tuple(np.bincount(label, x).astype(int) for x in (first, ~first)), 1)
    assert_allclose(found.number_by_composition, both / both.sum())
    np.fill_diagonal(near, False)
    expected = [
        [near[a][:, b].any(axis=1).mean() for b in (first, ~first)] for a in (first, ~first)
    ]
    assert_allclose(colmol.complexation(frames, ["A", "B"], distance=1.6).fraction, expected)


@pytest.mark.parametrize(("edge", "percolation"), [(4, 1), (5, 0)])
def test_a_lattice_percolates_if_it_fills_the_cell(edge, percolation):
    found = colmol.cluster_sizes(frames_of(GRID, Cell.orthorhombic(edge)), distance=1)
    assert (found.largest_size, found.percolation) == (64, percolation)


def test_molecules_are_linked_by_their_centres_or_their_atoms():
    frames = frames_of(np.outer([0, 3, 4, 7], [1, 0, 0]), size=2)
    for between, size in (("centres", 1), ("atoms", 2)):
        found = colmol.cluster_sizes(frames, distance=2, by="molecule", between=between)
        assert found.mean_size == size


def test_the_surface_of_a_periodic_lattice_of_overlapping_spheres():
    frames = frames_of(np.concatenate([GRID, GRID[:3]]), Cell.orthorhombic(4))
    found = colmol.surface_area(frames, radii={"A": 0.4}, probe=0.2)
    assert float(found.area) == pytest.approx(64 * math.pi * (4 * 0.36 - 6 * 2 * 0.6 * 0.1))
    assert float(found.volume) == pytest.approx(64 * math.pi * (0.288 - 6 * 0.01 * 1.7 / 3))


@pytest.mark.parametrize("half", [1.0, 1.9])
def test_the_reentrant_surface_of_two_spheres_is_one_of_revolution(half):
    frames = frames_of([[0, 0, -half], [0, 0, half]])
    found = colmol.surface_area(frames, radii={"A": 1}, probe=1, surface="contact-reentrant")
    z = np.linspace(0, half + 1, 200_001)
    saddle = math.sqrt(4 - half**2) - np.sqrt(np.maximum(1 - z**2, 0))
    r = np.where(z < half / 2, saddle.clip(0), np.sqrt(np.maximum(1 - (z - half) ** 2, 0)))
    area = 2 * math.pi * (r[1:] + r[:-1]) @ np.hypot(np.diff(r), np.diff(z))
    assert_allclose([found.area, found.volume], [area, 2 * math.pi * r @ r * z[1]], rtol=1e-5)


def test_the_reentrant_surface_of_a_ring_does_not_depend_on_how_it_lies():
    angle = np.arange(6) * np.pi / 3
    ring = 2.3 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    one, other = (
        colmol.surface_area(frames_of(x), radii={"A": 1.3}, surface="contact-reentrant")
        for x in (ring, Rotation.from_rotvec([1, 2, 3]).apply(ring))
    )
    assert_allclose([one.area, one.volume], [other.area, other.volume], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("spatial_profile", {"quantity": "charge"}),
        ("orientation_distribution", {"quantity": "harmonics"}),
        ("dipole_distribution", {"summed": True}),
        ("dielectric_constant", {"temperature": 300}),
        ("multipole_distribution", {"radii": [3, 4], "order": 2}),
        ("moment_conditions", {"bjerrum_length": 7}),
        ("structure_factor", {"limits": (0, 2), "bins": 5, "shells": ["A:1:1"]}),
        ("structure_factor", {"waves": "debye", "bins": 5}),
        ("cluster_sizes", {"distance": 2}),
        ("complexation", {"distance": 2}),
        ("surface_area", {"radii": {"all": 1}, "probe": 0.5}),
    ],
)
def test_chunks_and_schedulers_change_nothing(gas, name, options):
    frames = gas(12, 24)
    frames["charge"] = ("atom", np.resize([-0.8, 0.4, 0.4], 36))
    one = getattr(colmol, name)(frames, threads=1, **options)
    other = getattr(colmol, name)(frames.chunk(frame=5), threads=2, **options)
    xr.testing.assert_equal(one, other)
    assert all("units" in x.attrs for x in one.variables.values())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("spatial_profile", {"along": "r", "limits": (0, 9)}, "beyond half the cell"),
        ("cluster_sizes", {"distance": 9}, "beyond half the cell"),
        ("cluster_sizes", {"distance": 1, "composition": True}, "needs two groups"),
        ("structure_factor", {"limits": (0, 500)}, "too many waves"),
        ("structure_factor", {"shells": ["A:1"]}, "GROUP:RADIUS:CONTRAST"),
        ("surface_area", {}, "have no radius"),
        ("dipole_distribution", {"quantity": "induced"}, "no induced dipoles"),
        ("dielectric_constant", {"temperature": 300}, "neither charges nor dipoles"),
    ],
)
def test_what_cannot_be_done_is_said(gas, name, options, message):
    with pytest.raises(colmol.InputError, match=message):
        getattr(colmol, name)(gas(), **options)
