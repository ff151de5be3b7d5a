import numpy as np
import pytest

import colmol
from colmol import InputError, InputWarning


def water(model, **options):
    built = colmol.build({model: 64}, cutoff=6.0, **options)
    return colmol.minimize(built, rms_gradient=2.0).setup


@pytest.mark.parametrize(
    ("model", "built", "options", "fs"),
    [
        ("amoeba", {}, {}, 9),
        ("tip3p", {}, {}, 8),
        ("tip3p", {"rigid": False}, {}, 6),
        ("tip3p", {"rigid": False}, {"constraints": "h-bonds"}, 8),
    ],
)
def test_it_says_what_it_chose_and_the_store_keeps_that(tmp_path, model, built, options, fs):
    with pytest.warns(InputWarning, match=f"takes integrator respa1, .*dt {fs} fs.*diffus"):
        run = colmol.run(water(model, **built), tmp_path / "a.zarr", steps=4, fast=True, **options)
    settings = run.trajectory.attrs["settings"]
    assert (settings["integrator"], settings["dt"]) == ("respa1", fs / 1000)
    assert run.trajectory["mass"].values[1] == pytest.approx(3)
    assert colmol.resume(run.path, steps=100).thermo["time"][-1] == pytest.approx(fs / 10)


def test_it_overrides_a_store_and_keeps_its_temperature(tmp_path):
    warm = colmol.run(water("tip3p", rigid=False), tmp_path / "a.zarr", steps=100, seed=1)
    with pytest.warns(InputWarning, match="dt 6 fs"):
        fast = colmol.run(warm.path, tmp_path / "b.zarr", steps=0, fast=True)
    assert fast.trajectory.attrs["settings"]["thermostat"] == "langevin"
    before, after = warm.thermo["temperature"].values[-1], fast.thermo["temperature"].values[0]
    assert after == pytest.approx(before, rel=0.01)
    with pytest.raises(InputError, match="take 'verlet', with a shorter dt"):
        colmol.run(fast.path, tmp_path / "c.zarr", ensemble="nve")


def test_the_callers_options_override_it(tmp_path):
    with pytest.warns(InputWarning, match="not measured with your dt"):
        run = colmol.run(water("tip3p"), tmp_path / "a.zarr", steps=1, dt=0.004, fast=True)
    assert run.trajectory.attrs["settings"]["dt"] == 0.004


@pytest.mark.filterwarnings("ignore:for fixed charges")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"integrator": "verlet"}, "leave out one of the two"),
        ({"ensemble": "nve"}, "contradicts the ensemble 'nve'"),
        ({"thermostat": "bussi"}, "contradicts the thermostat 'bussi'"),
        ({"method": "mc"}, "`fast` is an option of dynamics"),
    ],
)
def test_contradictions_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        colmol.run(water("tip3p"), tmp_path / "a.zarr", fast=True, **options)


def test_a_model_without_a_scheme_runs_as_usual(tmp_path):
    argon = colmol.build({"argon": 64}, cutoff=6.0)
    with pytest.warns(InputWarning, match="`fast` changes nothing"):
        run = colmol.run(argon, tmp_path / "a.zarr", steps=1, fast=True)
    assert run.trajectory.attrs["settings"]["integrator"] == "verlet"


@pytest.mark.filterwarnings("ignore:for multipoles")
def test_windows_take_it(tmp_path):
    options = {"steps": 4, "save_every": 2, "seed": 1, "fast": True}
    found = colmol.run_windows(water("amoeba"), tmp_path, ligand=[0, 1, 2], ele=[1, 0.8], **options)
    assert all(np.isfinite(values).any() for values in found.data_vars.values())
    stores = sorted(tmp_path.glob("*.zarr"))
    assert colmol.open_trajectory(stores[0]).attrs["settings"]["integrator"] == "respa1"


def test_tinker_hp_s_keywords_set_the_levels():
    keywords = "integrator baoabrespa1\ndshort 0.00083\ndinter 0.00333\n"
    keywords += "ewaldshort-cutoff 4.5\nvdwshort-cutoff 6"
    expected = {"integrator": "respa1", "thermostat": "langevin", "inner_dt": 0.00083}
    expected |= {"middle_dt": 0.00333, "short_cutoff": 4.5, "short_vdw_cutoff": 6}
    assert colmol.build({"amoeba": 8}, keywords=keywords).settings.items() >= expected.items()
