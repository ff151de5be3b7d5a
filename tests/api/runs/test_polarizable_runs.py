import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import colmol
from colmol import terms
from colmol.engine.base import units

import twins


@pytest.fixture(scope="module")
def water(tmp_path_factory):
    relaxed = colmol.minimize(colmol.build({"amoeba": 64}), rms_gradient=2.0).setup
    path = tmp_path_factory.mktemp("amoeba") / "melt.zarr"
    colmol.run(relaxed, path, steps=1500, dt=0.0005, tau_temperature=0.02, seed=1)
    melted = colmol.load(path)
    return colmol.Setup(melted.system, melted.model)


def with_solver(setup, **changes):
    parts = [
        part.replace(**changes) if isinstance(part, terms.Polarization) else part
        for part in setup.model.parts
    ]
    return colmol.Setup(setup.system, colmol.Model(parts=parts))


@pytest.mark.slow
def test_energy_is_conserved_in_mixed_precision(water, tmp_path):
    options = {"steps": 6000, "dt": 0.0005, "ensemble": "nve", "report_every": 5, "seed": 1}
    thermo = colmol.run(water, tmp_path / "run.zarr", **options).thermo
    drift = np.polyfit(thermo.time, thermo.total_energy, 1)[0]
    assert abs(drift) < 1e-4 * units.BOLTZMANN * 298 * 9 * 64


@pytest.mark.parametrize("two_sets", [False, True])
def test_a_split_run_is_the_unbroken_one(two_sets, water, tmp_path, isa, monkeypatch):
    monkeypatch.setenv("COLMOL_ISA", isa)
    if two_sets:
        water = with_solver(water, polar=terms.ScaledPairs(atoms=water.system.topology.bonds))
    options = {"ensemble": "npt", "dt": 0.0005, "seed": 2, "save_every": 10, "save_induced": True}
    whole = colmol.run(water, tmp_path / "whole.zarr", steps=60, **options)
    colmol.run(water, tmp_path / "split.zarr", steps=7, **options)
    colmol.resume(tmp_path / "split.zarr", steps=33, threads=2)
    split = colmol.resume(tmp_path / "split.zarr", steps=60)
    xr.testing.assert_equal(whole.trajectory, split.trajectory)
    xr.testing.assert_equal(whole.thermo, split.thermo)


def test_predicted_dipoles_are_converged_ones(water, tmp_path):
    saved = {"save_every": 50, "save_induced": True, "save_force": True}
    run = colmol.run(water, tmp_path / "run.zarr", steps=50, precision="double", seed=1, **saved)
    exact = colmol.energy(with_solver(colmol.load(run.path), tolerance=1e-10))
    error = run.trajectory.induced_dipole[1].values - exact.induced_dipole
    assert np.sqrt((error**2).sum(axis=1).mean()) * units.DEBYE_PER_E_ANGSTROM < 1e-5
    assert twins.relative_rms(-run.trajectory.force[1].values, exact.gradient) < 1e-5
    assert_allclose(run.thermo.potential_energy[1], exact.total, atol=1e-6)
    assert run.trajectory.induced_dipole.units == "e Å"


def test_a_solver_that_gives_up_names_the_step_and_leaves_a_store(water, tmp_path):
    with pytest.raises(colmol.SimulationError, match=r"step 0: .*not converge.*atom \d+.*nearest"):
        colmol.run(with_solver(water, max_iterations=1), tmp_path / "run.zarr")
    assert xr.open_zarr(tmp_path / "run.zarr").sizes["frame"] == 1


def test_a_catastrophe_keeps_the_good_frames(tmp_path):
    topology = colmol.Topology(name=["A", "B"], mass=20.0)
    pair = colmol.System(
        topology=topology, position=[[0, 0, 0], [3, 0, 0]], velocity=np.zeros((2, 3))
    )
    moments = terms.LocalMoments(charge=[0.1, 0.0])
    undamped = terms.Polarization(moments=moments, polarizability=[4.0, 4.0], thole=[[0.0]])
    setup = colmol.Setup(pair, colmol.Model(parts=[undamped]))
    with pytest.raises(colmol.SimulationError, match=r"step \d\d+: .*atom [12] .*atom [12] "):
        colmol.run(setup, tmp_path / "run.zarr", steps=5000, ensemble="nve", save_every=10)
    frames = xr.open_zarr(tmp_path / "run.zarr")
    assert frames.sizes["frame"] > 5
    assert np.isfinite(frames.position).all()


def test_a_bad_contact_is_opened_without_polarization(water):
    position = water.system.position.copy()
    position[3:6] = position[:3] + np.array([0.6, 0.4, 0.5])
    clashing = colmol.Setup(water.system.replace(position=position), water.model)
    assert -13 < colmol.minimize(clashing, rms_gradient=1.0).energy / 64 < -9


def test_induced_dipoles_cannot_be_saved_without_polarization(tmp_path):
    with pytest.raises(colmol.InputError, match="save_induced"):
        colmol.run(colmol.build({"argon": 32}), tmp_path / "run.zarr", save_induced=True)
