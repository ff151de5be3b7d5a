"""What analyses make of the conventions in other programs' trajectories."""

from pathlib import Path

import numpy as np
import pytest
from dumps import write_dump
from numpy.testing import assert_allclose

import colmol
from colmol.engine.errors import InputWarning


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def walk(n_frames, n_atoms, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (n_frames, n_atoms, 3)).cumsum(axis=0)


def first_lag(paths):
    return (np.diff(paths, axis=0) ** 2).sum(axis=2).mean()


def copies(path):
    yield path
    for name in ("copy.zarr", "copy.extxyz"):
        colmol.convert(colmol.subset(path, "all"), name)
        yield name


@pytest.mark.parametrize("scaled", [False, True])
def test_unwrapped_columns_stay_unwrapped(scaled):
    paths = walk(6, 4, 9)
    columns, rows = ("xsu ysu zsu", (paths + 3) / 10) if scaled else ("xu yu zu", paths)
    for source in copies(write_dump("a.dump", columns, rows, low=-3)):
        assert_allclose(colmol.msd(source).msd[0, 1], first_lag(paths))
    assert colmol.concatenate(["a.dump", "copy.zarr"]).unwrapped
    with pytest.warns(InputWarning, match="cannot say that the (coordinates|box)"):
        colmol.convert("a.dump", "a.vtf")


def test_an_unwrapped_molecule_without_bonds_is_taken_as_it_is():
    write_dump("a.dump", "mol xu yu zu", [[[1, 0, 0, 0], [1, 8, 0, 0]]])
    assert_allclose(colmol.gyration("a.dump").radius, 4)
    assert_allclose(colmol.polymer_sizes("a.dump", by="molecule").gyration_radius, 4)


def test_image_flags_do_not_make_a_molecule_whole():
    rows = [[1, 5, 5, 9.5, 0, 0, 0], [1, 5, 5, 0.7, 0, 0, 1]]
    write_dump("a.dump", "mol x y z ix iy iz", [rows])
    assert colmol.spatial_profile("a.dump", by="molecule", bins=10)["count"][0, 0] == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_image_flags_survive_flips(sign):
    strain = sign * (4.0 + 3 * np.arange(8))
    flips = np.rint(strain / 10.001)
    rows = [[[5, 1, 5, 1 + n * iy, iy, 0] for iy in (2, -1)] for n in flips]
    write_dump("a.dump", "x y z ix iy iz", rows, tilts=strain - 10 * flips)
    assert np.ptp(flips) == 2
    assert_allclose(colmol.msd("a.dump").msd, 0, atol=1e-9)


def test_walls_and_profiles_are_where_the_box_is():
    heights = np.array([0.5, 0.5, 0.5, 4.5, 9.5])
    chain = np.column_stack([1.0 + np.arange(5), np.ones(5), heights])
    low = np.array([[-4, 2, -13], [-4, 2, -13.0]])
    write_dump("a.dump", "x y z", chain + low[:, None], low=low)

    Path("a.vsf").write_text("atom 0:4 name A\nbond 0::4\n")
    for source in copies("a.dump"):
        frames = colmol.open_trajectory(source, structure="a.vsf")
        for side, count in (("lower", 3), ("upper", 1)):
            assert colmol.loops_tails_trains(frames, distance=1, side=side).adsorbed_beads == count
        profile = colmol.spatial_profile(frames, bins=10)
        assert_allclose(profile.z, np.arange(10) - 12.5)
        assert profile["count"][0].values.tolist() == [6, 0, 0, 0, 2, 0, 0, 0, 0, 2]


def test_a_vtf_may_be_centred():
    cloud = np.random.default_rng(0).uniform(-5, 5, (1, 30, 3))
    colmol.convert(write_dump("a.dump", "x y z", cloud, low=-5), "a.vtf")
    assert_allclose(colmol.spatial_profile("a.vtf", bins=2).z, [-2.5, 2.5])


@pytest.mark.parametrize("columns", ["x y z", "x y"])
def test_rdf_in_two_dimensions(columns):
    gas = np.random.default_rng(1).uniform(0, 20, (3, 60, 3)) * (1, 1, 0)
    rows = gas[..., : len(columns.split())]
    write_dump("a.dump", columns, rows, low=(0, 0, -0.1), edges=(20, 20, 0.2))
    apart = gas[:, :, None] - gas[:, None]
    distance = np.linalg.norm(apart - 20 * np.rint(apart / 20), axis=-1)
    count, edges = np.histogram(distance[distance > 0], 10, (0, 10))
    expected = count / (3 * 60 * 59 / 400 * np.pi * np.diff(edges**2))
    assert_allclose(colmol.rdf("a.dump", "1:1", bin_width=1).g[0], expected)
    assert_allclose(colmol.pair_distribution("a.dump", bins=10).g[0], expected)
    colmol.cluster_sizes("a.dump", by="atom", distance=2)
    with pytest.warns(InputWarning, match="two-dimensional, but spatial_profile"):
        colmol.spatial_profile("a.dump", along="x")


def test_diffusion_in_two_dimensions():
    paths = walk(40, 100, np.sqrt(2 * 0.3)) * (1, 1, 0)
    write_dump("a.dump", "xu yu zu", paths, low=-0.5, edges=(20, 20, 1))
    found = colmol.msd("a.dump", dt=1, max_lag=4)
    assert abs(found.diffusion - 0.3) < 3.5 * found.diffusion_error < 0.06
    write_dump("b.dump", "xu yu zu", paths)
    with pytest.warns(InputWarning, match="give dimensions"):
        assert_allclose(colmol.msd("b.dump", dt=1, max_lag=4).diffusion, found.diffusion * 2 / 3)
    assert_allclose(colmol.msd("b.dump", dt=1, max_lag=4, dimensions=2).diffusion, found.diffusion)


@pytest.mark.parametrize(("end", "again"), [(4, 3), (5, 2)])
def test_a_restart_repeats_frames(end, again):
    paths, steps = walk(7, 3, 0.3), 100 * np.arange(7)
    first = write_dump("a.dump", "x y z", paths[:end])
    second = write_dump("b.dump", "x y z", paths[again:] % 10, steps=steps[again:])
    both = np.r_[:end, again:7]
    write_dump("c.dump", "x y z", paths[both], steps=steps[both])
    for read in (lambda: colmol.concatenate([first, second]), lambda: colmol.subset("c.dump")):
        with pytest.warns(InputWarning, match=f"repeats {end - again} frame"):
            frames = read()
        assert frames.step.values.tolist() == steps.tolist()
        assert_allclose(colmol.msd(frames).msd[0, 1], first_lag(paths))


def test_a_restart_without_a_clock_is_known_by_its_atoms_and_replicas_stay():
    paths = walk(7, 3, 0.3)
    runs = [write_dump(f"{k}.dump", "x y z", x) for k, x in enumerate((paths[:4], paths[3:]))]
    for given in (runs, [colmol.open_trajectory(run).drop_vars("step") for run in runs]):
        with pytest.warns(InputWarning, match="repeats 1 frame"):
            assert_allclose(colmol.concatenate(given).position, paths)
    assert colmol.concatenate([runs[0], runs[0]]).sizes["frame"] == 8


def test_masses_follow_from_elements_and_made_up_ones_are_warned_of():
    write_dump("a.dump", "mol element xu yu zu", [[[1, "O", 0, 0, 0], [1, "H", 1, 0, 0]]])
    radius = np.sqrt(15.999 * 1.008) / 17.007
    assert_allclose(colmol.gyration("a.dump", mass_weighted=True).radius, radius)
    write_dump("b.dump", "mol type xu yu zu", [[[1, 1, 0, 0, 0], [1, 2, 1, 0, 0]]] * 2)
    colmol.convert("b.dump", "b.zarr")
    colmol.convert("b.dump", "b.vtf", stop=1)
    with pytest.warns(InputWarning, match="does not give all masses"):
        colmol.gyration("b.vtf", mass_weighted=True, joined=True)
    for source in ("b.dump", "b.zarr"):
        with pytest.warns(InputWarning, match="does not give all masses"):
            colmol.gyration(source, mass_weighted=True)
        with pytest.warns(InputWarning, match="does not give all masses"):
            colmol.msd(source)
    weighed = colmol.open_trajectory("b.dump", structure="a.dump")
    assert_allclose(colmol.gyration(weighed, mass_weighted=True).radius, radius)
