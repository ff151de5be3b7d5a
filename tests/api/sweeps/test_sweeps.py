import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol import InputError
from colmol.cli.main import main
from colmol.io.parallel import processes
from colmol.io.parallel.fingerprints import fingerprint
from colmol.io.store import read_checkpoint
from colmol.sweeps.points import Point
from colmol.sweeps.sweeping import sweep

INPUT = """
&nmlSystem txmode='simulation', txmethod='mc', txensemb='nvt', txbc='xyz', txstart='setconf',
  boxlen=3*40.0, temp=300, nstep1=1, nstep2=4, iseed=1, txtitle='a/b' ! and/or
/
&nmlScale /
&nmlParticle npt=1, txpt='bead', nppt=8, natpt=1, txat='bead', massat=1, radat=2, zat=0,
  naatpt(1,1)=1, txaat(1,1)='bead' /
&nmlPotential npot=1, ipot(1,1)=2, ucoff(1,1)=50, relpermitt=80 /
&nmlSetConfiguration txsetconf='random' /
&nmlMC dtran=2/
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def in_process(monkeypatch):
    """Spare the start of workers, where they are not what is tested."""
    monkeypatch.setattr(processes._Processes, "call", lambda _, function: function())


def argon(count=12, seed=0):
    return colmol.build({"argon": count}, density=0.5, cutoff=5.0, seed=seed)


def test_the_dataset_holds_each_runs_own_averages_and_analyses(in_process):
    rdf = colmol.Sampled("rdf", 10, {"r_max": 4.0, "bin_width": 1.0, "pairs": ["Ar:Ar"]})
    options = {"seed": 3, "workers": 1, "steps": 40, "report_every": 1, "analyses": {"rdf": rdf}}
    grid = {"count": [10, 12], "temperature": [90.0]}
    result = sweep(argon, "scan", grid, replicas=2, **options)
    assert result.potential_energy.dims == ("count", "temperature", "replica")
    assert len(np.unique(result.seed)) == 4
    assert result.mean_temperature_error.units == result.temperature.units == "K"
    one = result.sel(count=12, temperature=90, replica=1)
    seed = int(one.seed)
    own = {name: options[name] for name in ("steps", "report_every", "analyses")}
    direct = colmol.run(argon(12, seed), "direct.zarr", seed=seed, temperature=90.0, **own)
    assert one.potential_energy == direct.averages["potential_energy"]["mean"]
    np.testing.assert_array_equal(one.rdf_g, direct.analyses["rdf"].g)
    np.testing.assert_array_equal(result.rdf_r, direct.analyses["rdf"].r)
    xr.testing.assert_equal(
        xr.open_zarr("scan/sweep.zarr").potential_energy, result.potential_energy
    )

    written = Path("scan", one.store.item(), "zarr.json").stat().st_mtime_ns
    wider = sweep(argon, "scan", {"temperature": [90], "count": [14, 12]}, replicas=2, **options)
    assert Path("scan", one.store.item(), "zarr.json").stat().st_mtime_ns == written
    assert wider.potential_energy.sel(count=12, replica=1) == one.potential_energy


def test_other_inputs_and_settings_are_not_mixed_with_old_runs(in_process):
    same = {"source": argon(), "folder": "scan", "grid": {"temperature": [90]}, "steps": 2}
    first = sweep(**same)
    xr.testing.assert_identical(sweep(**same | {"source": argon()}), first)
    for change, words in [
        ({"source": argon(seed=1)}, "source"),
        ({"steps": 3}, "option 'steps'"),
        ({"dt": 0.002}, "option 'dt'"),
        ({"seed": 1}, "seed"),
        ({"grid": {"pressure": [1]}}, "set of parameters"),
    ]:
        with pytest.raises(InputError, match=f"the {words} is not that of the runs here"):
            sweep(**same | change)
    assert sweep(**same, seed=1, overwrite=True).seed != first.seed
    assert len(list(Path("scan/runs").glob("*.zarr"))) == 1
    Path("other/runs").mkdir(parents=True)
    with pytest.raises(InputError, match="nothing is replaced"):
        sweep(**same | {"folder": "other"}, overwrite=True)


def test_a_function_is_known_by_its_code_and_by_what_it_names():
    def made(text):
        exec(text, names := {})
        return fingerprint(names["f"])

    text = "SIZE = 1\ndef g(): return SIZE\ndef f(x=2): return [g() + 3 for _ in f()]"
    assert made(text) == made("# moved down\n" + text)
    assert len({made(text), *(made(text.replace(digit, "7")) for digit in "123")}) == 4


def test_a_failure_is_recorded_and_results_are_kept_where_their_shapes_agree(in_process):
    def measure(n):
        curve = xr.DataArray([n, 2 * n], {"x": [0.0, n]}, attrs={"units": "Å"})
        return {"inverse": 1 / n, "curve": curve, "ragged": np.zeros(n)}

    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed.*ZeroDivisionError"):
        result = sweep(measure, "scan", {"n": range(3)}).squeeze()
    assert result.status.values.tolist() == ["failed", "finished", "finished"]
    np.testing.assert_array_equal(result.inverse, [np.nan, 1, 0.5])
    np.testing.assert_array_equal(result.x_by_run[1:], [[0, 1], [0, 2]])
    assert (result.curve.units, result.left_out) == ("Å", ["ragged"])


def test_workers_that_die_cost_only_the_run_that_kills_them_all(monkeypatch):
    monkeypatch.setattr(processes, "_ATTEMPTS", 2)

    def fragile(fate):
        if fate == "always" or not Path("died").exists():
            Path("died").touch(exist_ok=True) if fate == "once" else None
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    with pytest.warns(RuntimeWarning, match="2 workers died .* signal 9"):
        result = sweep(fragile, "scan", {"fate": ["once", "always"]}, workers=2)
    np.testing.assert_array_equal(result.value.squeeze(), [1, np.nan])


def test_a_sweep_that_is_killed_goes_on_to_the_same_dataset(in_process):
    script = """
import os, signal, time
import colmol
from colmol.runs import recording
from colmol.sweeps.sweeping import sweep

def watch(step, system):
    if step == 30 and "VICTIM" in os.environ:
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(60)

def gas(seed):
    if "VICTIM" in os.environ:
        recording.Pacing.commit_is_due = lambda *_: True
    return colmol.build({"argon": 12}, density=0.5, cutoff=5.0, seed=seed)

def go(folder):
    options = {"steps": 60, "save_every": 10, "report_every": 1, "observer": watch}
    return sweep(gas, folder, replicas=2, seed=1, workers=1, **options)
"""
    command = [sys.executable, "-c", script + "go('killed')"]
    started = time.monotonic()
    # The pipe stays open for as long as the orphaned worker lives.
    ended = subprocess.run(command, env=os.environ | {"VICTIM": "1"}, stdout=subprocess.PIPE)
    assert ended.returncode == -signal.SIGKILL
    assert time.monotonic() - started < 60
    (store,) = Path("killed/runs").glob("*.zarr")
    assert 0 < read_checkpoint(store)["step"] < 30
    exec(script, names := {})
    xr.testing.assert_identical(names["go"]("killed"), names["go"]("whole"))


def test_a_cluster_gives_what_local_workers_give(in_process):
    distributed = pytest.importorskip("distributed")
    same = {"grid": {"count": [10, 12]}, "seed": 1, "steps": 10, "report_every": 1}
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(host="127.0.0.1", protocol="tcp", **local) as client:
        with distributed.get_task_stream(client) as stream:
            found = sweep(argon, "cluster", **same)
        assert sum("attempt" in str(task["key"]) for task in stream.data) == 2
    xr.testing.assert_identical(found, sweep(argon, "local", workers=1, **same))


def test_a_cluster_that_loses_a_worker_gives_the_same_dataset(in_process):
    distributed = pytest.importorskip("distributed")
    mark, caller = Path("died").resolve(), os.getpid()

    def dying(step, system):
        if step == 30 and os.getpid() != caller and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    same = {"replicas": 2, "seed": 1, "steps": 60, "save_every": 10, "observer": dying}
    local = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(host="127.0.0.1", protocol="tcp", **local):
        found = sweep(argon(), "cluster", **same)
    assert mark.exists()
    xr.testing.assert_identical(found, sweep(argon(), "local", workers=1, **same))


def test_the_command_sets_variables_of_a_molsim_input(in_process, capsys):
    Path("beads.in").write_text(INPUT)
    Path("scan.toml").write_text(
        'input = "beads.in"\n[grid]\n"nppt(1)" = [5, -1]\nboxlen = [30]\n[run]\nsteps = 6\n'
    )
    with pytest.raises(SystemExit) as end:
        main(["sweep", "scan.toml", "--json"])
    assert end.value.code == 1
    report = json.loads(capsys.readouterr().out)
    assert report == {"output": "scan/sweep.zarr", "runs": 2, "failed": 1}
    good = xr.open_zarr("scan/sweep.zarr").load().sel(nppt_1=5)
    system = colmol.load(Path("scan", good.store.item())).system
    assert (system.n_atoms, system.cell.volume) == (5, pytest.approx(30**3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replica = 2", "did you mean 'replicas'"),
        ("replicas = 0", "replicas"),
        ("grid = 3", "'grid' must be a table"),
        ("[grid\n", "line 2"),
        ("[grid]\ntemp = 300", "a list of numbers"),
        ("[grid]\ntemp = [300, 300.0]", "a value twice"),
        ("[grid]\ntemperatur = [300]", "did you mean 'temperature'"),
        ("[grid]\nnppt = [3]", "as in 'nppt(1)'"),
        ("[grid]\nnstep1 = [1.5]", "expected a whole number"),
        ("[grid]\niseed = [1]", "its own 'iseed'"),
        ("[run]\nseed = 1", "does not belong"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(text, message, capsys):
    Path("beads.in").write_text(INPUT)
    Path("scan.toml").write_text(f'input = "beads.in"\n{text}')
    with pytest.raises(SystemExit) as end:
        main(["sweep", "scan.toml"])
    assert end.value.code == 2
    assert message in capsys.readouterr().err
    assert not Path("scan").exists()


def test_a_seed_follows_from_the_parameters_alone():
    def seed(parameters, replica=0, of_sweep=1):
        return Point.at(parameters, replica, of_sweep, Path()).seed

    assert seed({"a": 1, "b": 2.0}) == seed({"b": 2, "a": 1.0})
    assert len({seed({"a": 1}), seed({"a": 2}), seed({"a": 1}, 1), seed({"a": 1}, 0, 2)}) == 4
