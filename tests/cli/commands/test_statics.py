"""The commands `minimize` and `vibrate`, and the key file's say in them."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import colmol
from colmol.cli.main import main

# The last atom's references are not those that would be chosen for it.
CHAIN = """5
1 C 1
2 C 1 1 1.53
3 C 1 2 1.53 1 112.0
4 C 1 3 1.53 2 112.0 1 150.0 0
5 C 1 3 1.53 4 110.0 2 110.0 1
"""
KEY = """atom 1 C "carbon" 6 12.0 2
bond 1 1 300.0 1.5
angle 1 1 1 60.0 110.0
torsion 1 1 1 1 1.0 0.0 1
vdw 1 1.5 0.1
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("chain.int").write_text(CHAIN)

    def call(line, keywords=""):
        Path("tinker.key").write_text(KEY + keywords)
        with pytest.raises(SystemExit) as end:
            main(line.split())
        return end.value.code, *capsys.readouterr()

    return call


def test_torsions_keep_the_z_matrix(command):
    status, out, _ = command("minimize chain.int --over torsions -o out.int --json")
    assert status == 0
    assert colmol.energy("out.int").total == pytest.approx(json.loads(out)["energy"], abs=1e-6)
    before, after = (
        np.array([float(word) for word in Path(name).read_text().split() if word != "C"])
        for name in ("chain.int", "out.int")
    )
    assert before[np.abs(after - before) > 1e-7].tolist() == [150.0]


def test_a_failure_exits_with_1_and_writes_its_best(command):
    status, out, err = command("minimize chain.int -o out.xyz --json", "maxiter 2\n")
    report = json.loads(out)
    assert (status, report["converged"], report["iterations"]) == (1, False, 2)
    assert "did not converge" in err
    assert colmol.energy("out.xyz").total == pytest.approx(report["energy"], abs=1e-4)
    assert report["energy"] < colmol.energy("chain.int").total


def test_atoms_are_fixed_by_option_and_by_key(command):
    assert command("minimize chain.int --fixed 1-2 -o out.xyz", "inactive 5\n")[0] == 0
    moves = colmol.load("out.xyz").system.position - colmol.load("chain.int").system.position
    assert np.flatnonzero(np.abs(moves).max(axis=1) > 1e-5).tolist() == [2, 3]
    status, _, err = command("minimize chain.int --fixed 2,6 -o other.xyz")
    assert (status, "--fixed: '6'" in err) == (2, True)


@pytest.mark.parametrize(
    ("keywords", "options"),
    [
        ("steepest-descent", "--method sd"),
        ("lbfgs-vectors 2", "--memory 2"),
        ("stepmax 0.01", "--max-step 0.01"),
        ("group 1 -1 2\ngroup 7 4 5", "--body 1-2 --body 4,5"),
    ],
)
def test_keywords_act_like_options(command, keywords, options):
    line = "minimize chain.int -o out.zarr --overwrite --json"
    line += " --over rigid-bodies" * ("group" in keywords)
    by_key = command(line, keywords)
    assert by_key[0] == 0
    assert by_key == command(f"{line} {options}") != command(line)


def test_a_low_enough_energy_ends_the_descent(command):
    line = "minimize chain.int -o out.xyz --overwrite --json"
    lowest = json.loads(command(line)[1])["energy"]
    status, out, _ = command(line, f"fctmin {lowest + 0.1}")
    assert status == 0
    assert lowest + 1e-3 < json.loads(out)["energy"] <= lowest + 0.1


def test_vibrate(command):
    command("minimize chain.int --method newton --rms-gradient 1e-8 -o out.zarr")
    status, out, err = command("vibrate out.zarr -o modes.zarr --json")
    report, stored = json.loads(out), xr.open_zarr("modes.zarr")
    assert (status, err, len(report["hessian_eigenvalues"])) == (0, "", 15)
    assert stored.frequency.values.tolist() == report["frequencies"]
    assert stored.displacement.shape == (15, 5, 3)
    table = np.loadtxt(command("vibrate out.zarr --count 2")[1].splitlines()[1:])
    assert_allclose(table[:, 1], report["frequencies"][6:8], atol=1e-3)
    assert command("vibrate out.zarr -o out.zarr --overwrite")[0] == 2
