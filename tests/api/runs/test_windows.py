import functools
import json
import shutil

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol import terms
from colmol.analysis.energetics.reevaluation import make_bar_file
from colmol.cli.main import main
from colmol.engine.base.units import BOLTZMANN, COULOMB

SHORT = {"ligand": "molecule 0", "ele": [1, 0, 0], "vdw": [1, 1, 0.5], "seed": 1}
SHORT |= {"steps": 40, "save_every": 10, "ensemble": "npt"}


@pytest.fixture(scope="module")
def water():
    return colmol.build({"tip3p": 27}, cutoff=4.5)


@pytest.fixture(scope="module")
def finished(water, tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    return folder, colmol.run_windows(water, folder, **SHORT)


def command(capsys, *words):
    with pytest.raises(SystemExit) as ending:
        main([str(word) for word in words])
    out, err = capsys.readouterr()
    assert ending.value.code == 0, err
    return out


@pytest.mark.slow
def test_a_tethered_ion_has_the_free_energy_of_its_integral(tmp_path):
    """One ion is fixed, and the other hangs on it by a spring."""
    topology = colmol.Topology(name=["A", "B"], mass=10.0, bonds=[[0, 1]])
    system = colmol.System(topology=topology, position=[[0, 0, 0], [3.0, 0, 0]])
    model = (
        terms.Bonds(atoms=[[0, 1]], stiffness=0.3, length=0.0)
        + terms.VanDerWaals(kind=[0, 0], distance=[[2.5]], depth=[[0.3]])
        + terms.Coulomb(charge=[0.15, -0.1])
        + terms.FixedAtoms(atoms=[0])
    )
    options = {"steps": 15_000, "discard": 500, "save_every": 50, "dt": 0.004, "friction": 5}
    lambdas = {"ele": [1, 0, 0, 0, 0], "vdw": [1, 1, 0.5, 0.2, 0]}
    windows = colmol.run_windows(
        colmol.Setup(system, model), tmp_path, ligand=[1], seed=1, **lambdas, **options
    )
    r, thermal = np.linspace(0.5, 12, 5000), BOLTZMANN * 298
    pair = 0.3 * ((2.5 / r) ** 12 - 2 * (2.5 / r) ** 6) - COULOMB * 0.015 / r
    coupled = np.trapezoid(r**2 * np.exp(-(0.3 * r**2 + pair) / thermal), r)
    free = np.sqrt(np.pi) / 4 * (thermal / 0.3) ** 1.5
    result = colmol.free_energy(windows)
    miss = float(result.total_free_energy) + thermal * np.log(free / coupled)
    assert abs(miss) < 4 * float(result.total_free_energy_error) < 0.3


def test_each_frame_has_the_energies_of_single_points(finished):
    folder, windows = finished
    assert windows.step.values.tolist() == [10, 20, 30, 40]
    frame = colmol.load(folder / "window-01.zarr", frame=3)
    states = zip(SHORT["vdw"], SHORT["ele"], strict=True)
    expected = [colmol.energy(colmol.decouple(frame, None, *each)).total for each in states]
    np.testing.assert_allclose(windows.energy[1, 2], expected, rtol=0, atol=1e-8)
    assert windows.volume[1, 2] == pytest.approx(frame.system.cell.volume)
    xr.testing.assert_equal(xr.open_zarr(folder / "windows.zarr"), windows)
    assert len({xr.open_zarr(folder / name).attrs["seed"] for name in windows.stores}) == 3


def test_a_second_call_goes_on_where_the_first_stopped(water, finished, tmp_path, monkeypatch):
    @functools.wraps(colmol.run)
    def stopping(state, path, **options):
        colmol.run(state, path, **options | ({"steps": 25} if "01" in path.name else {}))
        if "01" in path.name:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("colmol.runs.alchemy.run", stopping)
        colmol.run_windows(water, tmp_path, **SHORT)
    written = (tmp_path / "window-00.zarr" / "zarr.json").stat().st_mtime_ns
    xr.testing.assert_equal(
        colmol.run_windows(water, tmp_path, **SHORT | {"seed": None}), finished[1]
    )
    assert (tmp_path / "window-00.zarr" / "zarr.json").stat().st_mtime_ns == written
    longer = colmol.run_windows(water, tmp_path, **SHORT | {"steps": 60})
    xr.testing.assert_equal(longer.isel(frame=slice(4)), finished[1])
    assert longer.sizes["frame"] == 6


def test_another_calculation_does_not_take_over_the_folder(water, finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    for change in ({"temperature": 310}, {"vdw": [1, 1, 0.4]}, {"ligand": [3, 4, 5]}, {"seed": 2}):
        with pytest.raises(colmol.InputError, match="another calculation"):
            colmol.run_windows(water, folder, **SHORT | change)
    anew = colmol.run_windows(water, folder, overwrite=True, **SHORT | {"ele": 0, "vdw": [1, 0.9]})
    assert sorted(path.name for path in folder.glob("window-*")) == anew.stores


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ensemble": "nve"}, "'nvt' or 'npt'"),
        ({"vdw": [1, 0]}, "not 3 and 2"),
        ({"ele": 0, "vdw": 1}, "two windows"),
        ({"vdw": [1, 1, -1]}, "from 0 to 1"),
        ({"save_every": 30}, "fewer than two frames"),
        ({"ligand": None}, "no ligand"),
    ],
)
def test_bad_schedules_are_refused_before_any_run(water, tmp_path, change, cause):
    with pytest.raises(colmol.InputError, match=cause):
        colmol.run_windows(water, tmp_path / "new", **SHORT | change)
    assert not (tmp_path / "new").exists()


def test_windows_of_monte_carlo(tmp_path):
    argon = colmol.build({"argon": 32}, cutoff=4.0)
    options = {"method": "mc", "ensemble": "npt", "pressure": 50, "save_every": 2, "seed": 1}
    for steps in (6, 10):
        windows = colmol.run_windows(
            argon, tmp_path, ligand=[0], vdw=[1, 0.8], steps=steps, **options
        )
    assert windows.pressure == 50
    end = colmol.open_thermo(tmp_path / "window-01.zarr").potential_energy.values[-1]
    assert windows.energy.sel(state="own")[1, -1] == pytest.approx(end, abs=1e-6)


def test_a_bar_file_from_two_trajectories_of_a_polarizable_model(tmp_path):
    whole = colmol.build({"amoeba": 27}, cutoff=4.5)
    states = [colmol.decouple(whole, [0, 1, 2], vdw=x, ele=x // 1) for x in (1, 0.6)]
    runs = [tmp_path / f"{k}.zarr" for k in range(2)]
    for state, path in zip(states, runs, strict=True):
        colmol.run(state, path, steps=20, save_every=10, seed=1, save_induced=True)
    colmol.convert(runs[1], tmp_path / "1.arc")
    (tmp_path / "1.key").write_text("parameters amoeba\n")
    second = make_bar_file(tmp_path / "a.bar", [runs[0], tmp_path / "1.arc"], states, [298, 298])[1]
    last = colmol.load(runs[1], frame=2).system
    expected = [colmol.energy(colmol.Setup(last, state.model)).total for state in states]
    np.testing.assert_allclose(second.energy[-1], expected, rtol=0, atol=2e-3)


def test_the_commands(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    colmol.save(colmol.build({"argon": 32}, cutoff=5.0, keywords="ligand 1"), "argon.zarr")
    lambdas = ("--vdw", 1, 0.9, 0.8)
    text = command(capsys, "windows", "argon.zarr", *lambdas, "--steps", 2000, "--dt", 5, "-o", "w")
    found = json.loads(command(capsys, "free-energy", "w", "-o", "f.csv", "--json"))
    assert found["vdw_to"] == [0.9, 0.8]
    assert f"{found['total_free_energy']:.4f} ± {found['total_free_energy_error']:.4f}" in text
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 3
    command(capsys, "split", "w/window-00.zarr", "--frames", 15, "-o", "part{}.zarr")
    command(capsys, "subset", "part0.zarr", "--every-step", 500, "-o", "thin.zarr")
    command(capsys, "superpose", "thin.zarr", "--reference", "part0.zarr", "-o", "rmsd.csv")
    table = np.genfromtxt("rmsd.csv", delimiter=",", names=True)
    assert table["step"].tolist() == [0, 500, 1000]
    assert table["rmsd"][0] < 1e-6 < table["rmsd"][1]


def test_a_predictor_corrector_keeps_a_thermostat_that_it_can_take(water, tmp_path):
    options = SHORT | {"steps": 4, "save_every": 1, "ensemble": "nvt", "dt": 0.0001}
    flexible = colmol.Model(parts=water.model.terms)
    colmol.run_windows(
        colmol.Setup(water.system, flexible), tmp_path, integrator="gear4", **options
    )
    assert colmol.load(tmp_path / "window-00.zarr").settings["thermostat"] == "bussi"
