import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.cli.main import main
from colmol.io.store import is_store, read_checkpoint

RUN = "run water.xyz --dt 2 --ensemble npt --seed 3 --save-every 10 --report-every 5 --threads 1"
# Commits as fast as they can be made, so that a kill is likely to land inside one.
EAGER = (
    "import colmol.runs.recording as r;"
    "r._SECONDS_BETWEEN_COMMITS = r._COMMIT_COSTS_BETWEEN_COMMITS = 0;"
    "from colmol.cli.main import main; main()"
)


@pytest.fixture(autouse=True)
def water(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    relaxed = colmol.minimize(colmol.build({"tip3p": 64}, cutoff=6.0), rms_gradient=3.0)
    colmol.save(relaxed.setup, "water.xyz")
    (tmp_path / "water.key").write_text("parameters tip3p\newald\ncutoff 6\nfreeze water\n")
    return tmp_path / "water.xyz"


@pytest.fixture
def command(capsys):
    def call(line):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        return end.value.code, *capsys.readouterr()

    return call


def launch(line, store, n_frames):
    """Start a run, and return once its store holds so many frames."""
    process = subprocess.Popen([sys.executable, "-c", EAGER, *line.split()], stderr=subprocess.PIPE)
    deadline = time.monotonic() + 60
    while not (is_store(store) and xr.open_zarr(store).sizes["frame"] >= n_frames):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)
    return process


def assert_same_run(first, second):
    for group in (None, "thermo"):
        xr.testing.assert_equal(xr.open_zarr(first, group=group), xr.open_zarr(second, group=group))
    for name, values in read_checkpoint(first).items():
        np.testing.assert_array_equal(read_checkpoint(second)[name], values)


def test_energy(command):
    status, out, _ = command("energy water.xyz --gradient --json")
    report, expected = json.loads(out), colmol.energy("water.xyz")
    assert status == 0
    assert list(report) == ["total", "terms", "units", "gradient", "virial"]
    assert (report["terms"], report["gradient"]) == (expected.terms, expected.gradient.tolist())
    assert f"{expected.total:.8f} kcal/mol" in command("energy water.xyz --by-atom --gradient")[1]


def test_minimize(command):
    status, out, _ = command("minimize water.xyz --rms-gradient 0.5 -o relaxed.xyz --json")
    assert status == 0
    again = colmol.energy(colmol.load("relaxed.xyz", key="water.key"))
    assert json.loads(out)["energy"] == pytest.approx(again.total, abs=1e-3)
    assert np.sqrt((again.gradient**2).sum() / 192) < 0.501


def test_run_reports_its_averages(command):
    status, out, err = command(f"{RUN} -o run.zarr --steps 200 --discard 100 --json")
    report = json.loads(out)
    assert (status, report["steps"], report["precision"]) == (0, 200, "mixed")
    assert "ns/day" in err
    temperature = xr.open_zarr("run.zarr", group="thermo").temperature[21:].values
    assert report["averages"]["temperature"]["mean"] == pytest.approx(temperature.mean())
    assert report["averages"]["temperature"]["unit"] == "K"
    assert xr.open_zarr("run.zarr").time[1] == pytest.approx(0.02)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_saves_and_stops(number, status, command):
    process = launch(f"{RUN} -o run.zarr --steps 1000000", "run.zarr", 3)
    process.send_signal(number)
    message = process.communicate(timeout=60)[1].decode()
    step = int(read_checkpoint("run.zarr")["step"])
    assert process.returncode == status
    assert f"stopped and saved at step {step};" in message and "Traceback" not in message
    command(f"resume run.zarr --steps {step + 25}")
    command(f"{RUN} -o whole.zarr --steps {step + 25}")
    assert_same_run("whole.zarr", "run.zarr")


def test_a_blow_up_exits_with_1_and_leaves_a_store(command):
    status, _, err = command("run water.xyz -o run.zarr --dt 40 --save-every 1")
    assert status == 1
    assert "blew up at step" in err and "atom" in err
    assert xr.open_zarr("run.zarr").sizes["frame"] >= 1


def test_an_existing_output_is_kept(command, water):
    command(f"{RUN} -o run.zarr --steps 10")
    before = water.read_bytes()
    for line in (f"{RUN} -o run.zarr --steps 20", "minimize water.xyz -o water.xyz"):
        status, _, err = command(line)
        assert status == 2 and "--overwrite" in err
    assert (water.read_bytes(), xr.open_zarr("run.zarr").sizes["frame"]) == (before, 2)
    assert command(f"{RUN} -o run.zarr --steps 20 --overwrite")[0] == 0
    assert xr.open_zarr("run.zarr").sizes["frame"] == 3


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda rows: rows[:50], "water.xyz:"),
        (lambda rows: [*rows[:2], rows[2][:-1], *rows[3:]], "bond"),
        (lambda rows: [*rows[:2], [*rows[2][:2], "NaN", *rows[2][3:]], *rows[3:]], "water.xyz:3"),
        (lambda rows: [*rows[:2], [*rows[2][:5], "77", *rows[2][6:]], *rows[3:]], "77"),
        (lambda rows: [*rows[:2], rows[2][:2] + rows[5][2:5] + rows[2][5:], *rows[3:]], "overlap"),
    ],
)
@pytest.mark.parametrize("line", ["energy water.xyz", "run water.xyz -o run.zarr"])
def test_bad_input_gets_one_message(damage, cause, line, command, water):
    rows = damage([row.split() for row in water.read_text().splitlines()])
    water.write_text("".join(" ".join(row) + "\n" for row in rows))
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert err.startswith("colmol: error: water.xyz") and cause in err
    assert not is_store("run.zarr")


def test_a_method_of_the_key_file_is_refused_unless_overridden(command, tmp_path):
    with (tmp_path / "water.key").open("a") as key:
        key.write("thermostat GHMC\n")
    status, _, err = command("run water.xyz -o run.zarr --steps 5")
    assert status == 2 and "ghmc" in err and "--thermostat bussi" in err
    assert command("run water.xyz -o run.zarr --steps 5 --thermostat langevin")[0] == 0


def test_demo(command, tmp_path, monkeypatch):
    def shorter(setup, store, run=colmol.run, **options):
        counts = ("steps", "discard", "save_every") if "dt" in options else ()
        return run(setup, store, **options | {name: options[name] // 3 for name in counts})

    monkeypatch.setattr(colmol, "run", shorter)
    status, out, _ = command("demo shown")
    assert status == 0 and "density" in out
    assert 2.5 < xr.open_zarr("shown/rdf.zarr").g.sel(pair="O:O").max() < 3.5
    assert (tmp_path / "shown/rdf.png").read_bytes().startswith(b"\x89PNG")
    sizes = xr.open_zarr("shown/sizes.zarr").fraction.sel(weighting="weight")
    assert sizes.sel(size=slice(8, None)).sum() > 0.4 and "shown/sizes.png" in out


def test_an_empty_field_is_not_skipped(command, tmp_path):
    with (tmp_path / "water.key").open("a") as key:
        key.write("restrain-distance 1 4 , , 3 4\n")
    status, _, err = command("energy water.xyz")
    assert status == 2 and "water.key:5" in err and "empty" in err
