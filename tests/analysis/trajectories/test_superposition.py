"""Superposing, splitting and thinning trajectories."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import colmol
from colmol.engine.base.quaternions import axes_of
from colmol.io.frames import trajectory_from

N = 12
TOPOLOGY = colmol.Topology(
    name=["C", "H"] * 6, mass=[12.0, 1.0] * 6, bonds=[(k, k + 1) for k in range(N - 1) if k != 7]
)


def trajectory(position, edge=0.0, **more):
    cell = np.tile(edge * np.eye(3), (len(position), 1, 1))
    columns = {"position": position, "cell": cell, "step": 10 * np.arange(len(position)), **more}
    shape = "orthorhombic" if edge else "none"
    return trajectory_from(TOPOLOGY, columns, reduced=False, cell_shape=shape).chunk(frame=2)


def shapes(n_frames=7):
    return np.random.default_rng(0).normal(size=(n_frames, N, 3))


@pytest.mark.parametrize("mass_weighted", [False, True])
def test_agrees_with_mdanalysis(mass_weighted):
    align = pytest.importorskip("MDAnalysis.analysis.align")
    position = shapes()
    position[1] = -position[2]  # a mirror image, which no turn undoes
    fitted = colmol.superpose(trajectory(position), 2, "index 0 to 7", mass_weighted=mass_weighted)
    assert fitted.position.chunks
    weights = TOPOLOGY.mass[:8] if mass_weighted else None
    centres = np.average(position[:, :8], axis=1, weights=weights)
    centred = position - centres[:, None]
    for frame in (0, 1, 3, 6):
        turn, rmsd = align.rotation_matrix(centred[frame, :8], centred[2, :8], weights)
        assert fitted.rmsd.values[frame] == pytest.approx(rmsd, abs=1e-6)
        expected = centred[frame] @ turn.T + centres[2]
        np.testing.assert_allclose(fitted.position[frame], expected, atol=1e-5)


def test_the_axes_of_bodies_turn_with_their_atoms():
    turns = Rotation.random(5, np.random.default_rng(1))
    position = shapes(1) @ turns.as_matrix().swapaxes(1, 2)
    orientation = np.repeat(np.roll(turns.as_quat(), 1, axis=1)[:, None], N, axis=1)
    axes = axes_of(
        colmol.superpose(trajectory(position, orientation=orientation)).orientation.values
    )
    np.testing.assert_allclose(axes, np.broadcast_to(turns[0].as_matrix().T, axes.shape), atol=1e-9)


def test_two_molecules_that_tumble_through_the_faces_come_to_rest(tmp_path):
    shape, velocity = shapes(2)
    turns = Rotation.random(7, np.random.default_rng(1)).as_matrix()
    wrapped = (shape @ turns + np.linspace(0, 20, 7)[:, None, None]) % 20
    moving = trajectory(wrapped, 20.0, velocity=velocity @ turns, force=-velocity @ turns)
    colmol.save(colmol.superpose(moving, trajectory(shape[None])), tmp_path / "fitted.zarr")
    fitted = colmol.open_trajectory(tmp_path / "fitted.zarr")
    for name, expected in {"position": shape, "velocity": velocity, "force": -velocity}.items():
        np.testing.assert_allclose(fitted[name], np.tile(expected, (7, 1, 1)), atol=1e-10)
    assert fitted.rmsd.values.max() < 1e-10 and not fitted.cell.values.any()
    assert colmol.superpose(moving, joined=True).rmsd.values.max() > 1


def test_pieces_join_up_again_with_all_their_variables(tmp_path):
    whole = trajectory(shapes(), 20.0, velocity=-shapes(), induced_dipole=2 * shapes())
    paths = colmol.split(whole, tmp_path / "part-{:02d}.zarr", frames=3)
    assert [path.name for path in paths] == ["part-00.zarr", "part-01.zarr", "part-02.zarr"]
    thinned = colmol.subset(colmol.concatenate(paths), "name C", every_step=30)
    expected = whole.isel(frame=[0, 3, 6], atom=slice(0, None, 2))
    for name in ("position", "velocity", "induced_dipole", "cell", "step"):
        np.testing.assert_array_equal(thinned[name], expected[name])
    xr.testing.assert_equal(colmol.subset(whole, every_step=10), colmol.subset(whole))


def test_bad_requests_are_refused(tmp_path):
    whole = trajectory(shapes())
    (tmp_path / "1.arc").touch()
    for call, cause in [
        (lambda: colmol.split(whole, tmp_path / "a.zarr", 3), "needs one {}"),
        (lambda: colmol.split(whole, tmp_path / "{}.arc", 0), "from 1"),
        (lambda: colmol.split(whole, tmp_path / "{}.arc", 3), "exists already"),
        (lambda: colmol.split(whole, tmp_path / "{}.vsf", 3), "cannot hold 3 frames"),
        (lambda: colmol.subset(whole, start=1, every_step=77), "no frame has a step"),
        (lambda: colmol.subset(whole.drop_vars("step"), every_step=2), "no step numbers"),
        (lambda: colmol.superpose(whole, 7), "there is no frame 7"),
        (lambda: colmol.superpose(whole, colmol.subset(whole, "name C")), "has 6 atoms"),
    ]:
        with pytest.raises(colmol.InputError, match=cause):
            call()
    assert [path.name for path in tmp_path.iterdir()] == ["1.arc"]
