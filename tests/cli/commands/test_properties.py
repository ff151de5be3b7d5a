import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from colmol.cli.main import commands
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import InputError


@pytest.fixture(autouse=True)
def chloride(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ion.xyz").write_text("1\n1 Cl- 1 0 0 117\n")
    Path("ion.key").write_text("parameters amoeba\n")


def output(line):
    return CliRunner().invoke(commands, line, catch_exceptions=False).stdout


def test_moments_and_polarizability():
    found = json.loads(output("moments ion.xyz --json"))
    assert (found["charge"], found["origin"], found["units"]["dipole"]) == (-1, [1, 0, 0], "D")
    assert json.loads(output("polarizability ion.xyz --json"))["interactive"] == pytest.approx(4)
    assert output("polarizability ion.xyz").split()[-3:] == ["additive,", "Å³", "4.000000"]


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.txt", "# x y z\n3 0 0\n\n1, 4, 0\n"), ("a.pot", "2 title\n1 3 0 0 9.9\n2 1 4 0 9.9\n")],
)
def test_potential(name, text):
    Path(name).write_text(text)
    found = json.loads(output(f"potential ion.xyz {name} --json"))["potential"]
    assert found == pytest.approx([-COULOMB / 2, -COULOMB / 4])
    assert float(output(f"potential ion.xyz {name}").split()[-1]) == pytest.approx(found[1])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "3 0 0\n1 4\n", "a.txt:2: point: needs 3"),
        ("a.txt", "1 3 0 0\n", "a.txt:1: point: expected x y z"),
        ("a.txt", "", "no points"),
        ("a.grid", "2\n1 3 0 0\n", "2 points are announced, but 1 follow"),
    ],
)
def test_bad_points(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        output(f"potential ion.xyz {name}")
