import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

import colmol
from colmol.analysis.core.on_the_fly import Follower
from colmol.analysis.time_series import correlator, transposition
from colmol.engine.system.topology import Topology
from colmol.io.frames import trajectory_from

DT = 0.5


def frames_of(topology, position, cell=0.0, **more):
    n = len(position)
    cells = np.broadcast_to(cell, (n, 3, 3)).copy()
    by_frame = {"position": position, "cell": cells, "time": DT * np.arange(n), **more}
    return trajectory_from(topology, by_frame, reduced=False, cell_shape="orthorhombic")


def beads(n):
    return Topology(name=np.resize(["A", "A", "B"], n), type=1, mass=1.0, molecule_type="")


def direct(series, pair, n_lags):
    return np.array([pair(series[: len(series) - k], series[k:]).mean() for k in range(n_lags)])


def dot(a, b):
    return (a * b).sum(axis=-1)


def squared_gap(a, b):
    return dot(a - b, a - b)


def breathing_walk(n_frames=60, n=18):
    """Return the true paths, and frames that are wrapped into a triclinic cell that changes."""
    generator = np.random.default_rng(1)
    cells = np.array([[6, 0, 0], [1, 7, 0], [1, -1, 8]]) * generator.uniform(
        1, 1.1, (n_frames, 1, 1)
    )
    steps = generator.normal(0, 0.5, (n_frames, n, 3))
    place, image, rows = np.zeros((n, 3)), np.zeros((n, 3), np.int32), []
    for step, cell in zip(steps, cells, strict=True):
        crossed = np.floor((place + step) @ np.linalg.inv(cell)).astype(np.int32)
        place, image = place + step - crossed @ cell, image + crossed
        rows.append((place, image))
    places, images = map(np.array, zip(*rows, strict=True))
    return steps.cumsum(axis=0), frames_of(beads(n), places, cells, image=images)


@pytest.fixture(scope="module")
def rotors():
    """Bent molecules that spin steadily, each about an axis of its own, and one free bead."""
    generator = np.random.default_rng(2)
    mass, spin = np.array([16.0, 1, 1]), generator.normal(0, 0.4, (6, 3))
    shape = np.array([[0, 0, 0], [0.8, 0, 0.6], [-0.8, 0, 0.6]])
    shape = shape - mass @ shape / mass.sum()
    turns = Rotation.from_rotvec((DT * np.arange(30)[:, None, None] * spin).reshape(-1, 3))
    axes = turns.as_matrix().reshape(30, 6, 3, 3).swapaxes(2, 3)
    arms = shape @ axes
    vectors = {"position": arms + 1, "velocity": np.cross(spin[:, None], arms)}
    vectors["force"] = generator.normal(size=arms.shape)
    topology = Topology(
        name=[*"OHH" * 6, "X"],
        type=1,
        mass=np.append(np.tile(mass, 6), 1),
        charge=np.append(np.tile([-1, 0.5, 0.5], 6), 0),
        molecule=np.arange(19) // 3,
        molecule_type=["W"] * 18 + [""],
    )
    padded = {k: np.pad(x.reshape(30, 18, 3), [(0, 0), (0, 1), (0, 0)]) for k, x in vectors.items()}
    return frames_of(topology, **padded), spin, axes, np.cross(arms, vectors["force"]).sum(axis=2)


@pytest.mark.parametrize("dropped", [[], ["image"]])
def test_displacements_are_exact_in_a_cell_that_changes(dropped):
    paths, frames = breathing_walk()
    result = colmol.msd(frames.drop_vars(dropped))
    assert_allclose(result.msd.sel(group="B"), direct(paths[:, 2::3], squared_gap, 60), atol=1e-10)
    assert result.diffusion.units == "Å^2/ps"


def test_coordinates_that_were_unwrapped_by_the_lattice_lose_its_noise():
    paths, frames = breathing_walk()
    position = frames.position.values + (frames.image.values + 20) @ frames.cell.values
    far = frames.drop_vars("image").assign(position=frames.position.copy(data=position))
    assert_allclose(colmol.msd(far, "all").msd, [direct(paths, squared_gap, 60)], atol=1e-9)


@pytest.mark.parametrize(("n_frames", "n"), [(300, 120), (12000, 3)])
def test_free_diffusion_is_found_within_its_error(n_frames, n):
    steps = np.random.default_rng(3).normal(0, np.sqrt(2 * 0.3 * DT), (n_frames, n, 3))
    result = colmol.msd(frames_of(beads(n), steps.cumsum(axis=0)), max_lag=10)
    assert (abs(result.diffusion - 0.3) < 3.5 * result.diffusion_error).all()
    assert (result.diffusion_error < 0.02).all()


def test_chunks_threads_and_the_temporary_file_change_no_bit(monkeypatch):
    monkeypatch.setattr(correlator, "_VALUES_IN_BLOCK", 200)
    _, frames = breathing_walk(n=42)
    whole = colmol.msd(frames, threads=1)
    monkeypatch.setattr(transposition, "VALUES_IN_MEMORY", 9000)
    xr.testing.assert_identical(colmol.msd(frames.chunk(frame=7), threads=2), whole)


def test_a_run_correlates_its_windows():
    paths, frames = breathing_walk(n_frames=25)
    follower = Follower("msd", colmol.Sampled("msd", 1, {"max_lag": 5}), frames.isel(frame=[0, 1]))
    for k in range(25):
        follower.add({name: frames[name].values[k] for name in follower.reads})
    windows = np.split(paths[:, 2::3], [10, 20])
    pairs = [np.concatenate([squared_gap(x[:-k], x[k:]) for x in windows]) for k in range(1, 6)]
    assert_allclose(follower.result().msd.sel(group="B"), [0, *map(np.mean, pairs)])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_orientations_follow_legendre_polynomials(rotors, order):
    frames, _, axes, _ = rotors
    result = colmol.time_correlation(frames, "orientation", "name O", axis="x", legendre=order)
    expected = direct(axes[:, :, 0], lambda a, b: eval_legendre(order, dot(a, b)), 16)
    assert_allclose(result.correlation[0], expected, atol=1e-12)


def test_spins_torques_and_dipoles_of_molecules(rotors):
    frames, spin, axes, torque = rotors
    own = colmol.time_correlation(frames, "angular_velocity", "name O", own_axes=True)
    assert_allclose(own.correlation_y, (spin[:, 1] ** 2).mean(), rtol=1e-6)
    result = colmol.time_correlation(frames, "torque", "name O", subtract_mean=True)
    assert_allclose(result.correlation[0], direct(torque - torque.mean(axis=(0, 1)), dot, 16))
    result = colmol.time_correlation(frames, "dipole", collective=True)
    assert result.group.values.tolist() == ["W", "X"]
    assert_allclose(result.correlation[0], direct(0.6 * axes[:, :, 2].sum(axis=1), dot, 16))


def test_an_oscillator_has_one_line_and_its_correlation_time():
    phase = 2 * np.pi * 0.05 * DT * np.arange(400)[:, None] + np.arange(6) * np.pi / 3
    velocity = np.cos(phase)[..., None] * [2, 0, 0]
    frames = frames_of(beads(6), velocity, velocity=velocity)
    lines = colmol.spectrum(frames, groups="all").spectrum[0]
    assert lines.idxmax() == pytest.approx(0.05)
    assert lines.integrate("frequency") == pytest.approx(2)
    time = colmol.time_correlation(frames, groups="all").correlation_time.item()
    assert time == pytest.approx(1 / (2 * np.pi * 0.05), rel=0.003)


def test_what_is_missing_is_named(rotors):
    _, frames = breathing_walk()
    with pytest.raises(colmol.InputError, match=r"uneven.*before frame 4.*stride"):
        colmol.msd(frames.isel(frame=[0, 1, 2, 3, 5]))
    with pytest.raises(colmol.InputError, match=r"no velocities.*save_velocity"):
        colmol.time_correlation(frames)
    with pytest.raises(colmol.InputError, match="'X' has single atoms"):
        colmol.time_correlation(rotors[0], "torque")
    with pytest.warns(colmol.InputWarning, match="give dt"):
        assert colmol.msd(frames.drop_vars("time")).diffusion.units == "Å^2/frame"
    with pytest.warns(colmol.InputWarning, match="longer than half the cell"):
        colmol.msd(frames.drop_vars("image"), stride=12)
    assert colmol.msd(frames.drop_vars("time"), dt=3, stride=2).lag[1] == 6


def test_deviations_agree_with_scipy_whatever_the_chunks():
    generator = np.random.default_rng(4)
    shaken = generator.normal(0, 3, (9, 3)) + generator.normal(0, 0.3, (12, 9, 3))
    position = shaken @ Rotation.random(12, 5).as_matrix() + generator.normal(size=(12, 1, 3))
    frames, centred = frames_of(beads(9), position), position - position.mean(axis=1)[:, None]
    fits = [Rotation.align_vectors(centred[3], x)[0].apply(x) for x in centred]
    result = colmol.rmsd(frames, 3, fluctuations=True)
    assert_allclose(result.rmsd, np.sqrt(squared_gap(fits, centred[3]).mean(axis=1)), atol=1e-12)
    assert_allclose(result.rmsf, np.sqrt(np.var(fits, axis=0).sum(axis=1)), atol=1e-8)
    xr.testing.assert_identical(colmol.rmsd(frames.chunk(frame=5), 3, fluctuations=True), result)


def test_a_broken_molecule_deviates_as_a_whole_one(rotors):
    whole = (
        rotors[0]
        .drop_vars("bond")
        .assign(bond=(("bond", "end"), np.array([[3, 4], [3, 5]], np.int32)))
    )
    broken = whole.assign(position=(whole.position - 1) % 9, cell=whole.cell + 9 * np.eye(3))
    assert colmol.rmsd(broken, select="molecule 1").rmsd.max() < 1e-12
