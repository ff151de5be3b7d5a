import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol.io.store import read_checkpoint

OPTIONS = {"dt": 0.002, "ensemble": "npt", "seed": 5, "save_every": 20, "report_every": 7}


@pytest.fixture(scope="module")
def water():
    return colmol.minimize(colmol.build({"tip3p": 64}, cutoff=6.0), rms_gradient=2.0).setup


def test_a_split_run_is_the_unbroken_one(water, tmp_path):
    whole = colmol.run(water, tmp_path / "whole.zarr", steps=230, **OPTIONS)
    colmol.run(water, tmp_path / "split.zarr", steps=37, **OPTIONS)
    colmol.resume(tmp_path / "split.zarr", steps=140, threads=2)
    split = colmol.resume(tmp_path / "split.zarr", steps=230)
    assert split.steps == 90
    assert whole.trajectory.step.values.tolist() == list(range(0, 230, 20))
    xr.testing.assert_equal(whole.trajectory, split.trajectory)
    xr.testing.assert_equal(whole.thermo, split.thermo)
    assert whole.averages == split.averages
    assert_array_equal(
        read_checkpoint(split.path)["velocity"], read_checkpoint(whole.path)["velocity"]
    )
    assert colmol.resume(split.path).steps == 0
    with pytest.raises(colmol.InputError, match="already has 230 steps"):
        colmol.resume(split.path, steps=100)


def test_how_often_a_run_reports_does_not_change_it(water, tmp_path):
    often, seldom = (
        colmol.run(water, tmp_path / f"{n}.zarr", steps=60, **OPTIONS | {"report_every": n})
        for n in (1, 50)
    )
    assert_array_equal(often.trajectory.position, seldom.trajectory.position)


def test_stored_frames_give_the_stored_energies_and_forces(water, tmp_path):
    options = OPTIONS | {"report_every": 20, "precision": "double", "save_force": True}
    run = colmol.run(water, tmp_path / "run.zarr", steps=60, **options)
    again = colmol.energy(colmol.load(run.path, frame=2))
    assert again.total == pytest.approx(float(run.thermo.potential_energy[2]), abs=1e-7)
    assert again.terms["vdw"] == pytest.approx(float(run.thermo.vdw_energy[2]), abs=1e-7)
    assert_allclose(run.trajectory.force[2], -again.gradient, atol=1e-6)


def test_frames_are_wrapped_and_can_be_unwrapped(water, tmp_path):
    shifted = water.system.replace(position=water.system.position + 100.0)
    run = colmol.run(colmol.Setup(shifted, water.model), tmp_path / "run.zarr", steps=40, **OPTIONS)
    last = run.trajectory.isel(frame=-1)
    assert np.abs(last.position).max() < float(last.cell[0, 0]) / 2 + 1
    unwrapped = last.position.values + last.image.values @ last.cell.values
    assert_allclose(unwrapped, colmol.load(run.path).system.position, atol=1e-5)


def test_a_run_from_a_store_takes_its_state_and_physics_but_not_its_seed(water, tmp_path):
    first = colmol.run(water, tmp_path / "a.zarr", steps=20, save_velocity=True, **OPTIONS)
    second = colmol.run(first.path, tmp_path / "b.zarr", steps=20, save_velocity=True)
    assert_allclose(second.trajectory.velocity[0], first.trajectory.velocity[-1], atol=0.02)
    assert second.trajectory.attrs["settings"]["ensemble"] == "npt"
    assert second.trajectory.attrs["seed"] != 5


def test_a_saved_setup_is_the_same_setup(water, tmp_path):
    colmol.save(water, tmp_path / "water.zarr")
    assert colmol.energy(tmp_path / "water.zarr").terms == colmol.energy(water).terms
    with pytest.raises(colmol.InputError, match="not written by a run"):
        colmol.resume(tmp_path / "water.zarr")


def test_a_blow_up_keeps_the_good_frames_and_repeats_on_resuming(water, tmp_path):
    path = tmp_path / "run.zarr"
    with pytest.raises(colmol.SimulationError, match="blew up at step") as failure:
        colmol.run(water, path, steps=5000, dt=0.009, ensemble="nve", seed=1, save_every=1)
    frames = xr.open_zarr(path)
    n_frames = frames.sizes["frame"]
    assert n_frames > 2
    assert f"step {n_frames}:" in str(failure.value)
    assert np.isfinite(frames.position).all()
    with pytest.raises(colmol.SimulationError, match=f"step {n_frames}:"):
        colmol.resume(path)
    assert xr.open_zarr(path).sizes["frame"] == n_frames


@pytest.mark.parametrize(
    "options",
    [
        {"steps": -1},
        {"dt": 0},
        {"save_every": 0},
        {"temperature": np.nan},
        {"threads": 0},
        {"seed": -1},
    ],
)
def test_a_bad_option_is_named_and_leaves_nothing(water, options, tmp_path):
    with pytest.raises(colmol.InputError, match=next(iter(options))):
        colmol.run(water, tmp_path / "run.zarr", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_density_and_structure_of_tip3p(tmp_path):
    """With Ewald and a tail correction TIP3P has 0.985 g/cm³ and −9.58 kcal/mol at 298 K, and its
    first O-O peak is 2.7 high at 2.77 Å."""
    start = colmol.minimize(colmol.build({"tip3p": 216}), rms_gradient=2.0).setup
    options = {"ensemble": "npt", "tau_pressure": 0.5, "save_every": 50, "report_every": 10}
    run = colmol.run(
        start, tmp_path / "run.zarr", steps=80000, dt=0.002, discard=4000, seed=1, **options
    )
    density, energy = run.averages["density"], run.averages["potential_energy"]
    assert density["stderr"] < 0.004
    assert density["mean"] == pytest.approx(0.985, abs=0.002 + 3 * density["stderr"])
    assert energy["mean"] / 216 == pytest.approx(-9.58, abs=0.02 + 3 * energy["stderr"] / 216)
    g = colmol.rdf(run.trajectory, pairs=["O:O"], start=80).g.isel(pair=0)
    assert float(g.idxmax()) == pytest.approx(2.77, abs=0.05)
    assert float(g.max()) == pytest.approx(2.7, abs=0.1)
    assert float(g.sel(r=slice(7, 9)).mean()) == pytest.approx(1, abs=0.01)


def test_an_option_without_effect_is_named(water, tmp_path):
    with pytest.warns(colmol.InputWarning, match="`pressure` has no effect"):
        colmol.run(water, tmp_path / "run.zarr", steps=1, ensemble="nvt", pressure=5.0)
