"""Finding files, restart files, and reading a system without its force field."""

from pathlib import Path

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.io.text.lines import sha256
from colmol.io.tinker import load_setup, load_system
from colmol.io.tinker.files.dyn import Restart, read_dyn, write_dyn

ARGON = "2\n1 Ar 0 0 0 18\n2 Ar 4 0 0 18\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    write("run/a.xyz", ARGON)
    write("run/a.key", "parameters argon\n")
    return write


def mass(*arguments, **options):
    return load_setup(*arguments, **options).system.topology.mass[0]


def write_restart(restart):
    with Path("run/a.dyn").open("w") as stream:
        write_dyn(stream, restart)


def test_parameters_beside_the_key_beat_the_working_directory_and_the_built_in_set(write):
    assert mass("run/a.xyz") == 39.948
    write("argon.prm", 'atom 18 Ar "" 18 1 0')
    assert mass("run/a.xyz") == 1
    write("run/argon.prm", 'atom 18 Ar "" 18 2 0')
    assert mass("run/a.xyz") == 2
    inputs = load_setup("run/a.xyz").inputs
    assert [name[-9:] for name in inputs] == ["run/a.xyz", "run/a.key", "argon.prm"]
    assert inputs["run/a.key"] == sha256("run/a.key")


def test_key_file_is_the_given_one_then_the_base_then_tinker_key(write, tmp_path):
    write("run/tinker.key", 'atom 18 Ar "" 18 1 0')
    write("other.key", 'atom 18 Ar "" 18 2 0')
    assert (mass("run/a.xyz", "other"), mass("run/a.xyz")) == (2, 39.948)
    (tmp_path / "run/a.key").unlink()
    assert mass("run/a.xyz") == 1
    (tmp_path / "run/tinker.key").unlink()
    with pytest.raises(InputError, match=r"no force field.*a\.key"):
        load_setup("run/a.xyz")
    with pytest.raises(InputError, match=r"absent\.key: there is no such file"):
        load_system("run/a.xyz", "absent.key")


def test_missing_parameter_file_says_where_it_was_sought(write):
    write("run/a.key", '\nparameters "argn"')
    with pytest.raises(InputError, match=r"a\.key:2: .*run/argn and .*built-in.*mean 'argon'"):
        load_setup("run/a.xyz")
    with pytest.warns(InputWarning, match="guessed"):
        assert load_system("run/a.xyz").topology.element.tolist() == [18, 18]


def test_name_without_extension_is_the_last_unbroken_version(write):
    for version in (2, 3, 5):
        write(f"run/a.xyz_{version}", ARGON.replace(" 4 ", f" {10 + version} "))
    assert load_setup("run/a").system.position[1, 0] == 13
    assert load_setup("run/a.xyz").system.position[1, 0] == 4
    write("run/a.key", "parameters argon\nnoversion")
    assert load_setup("run/a").system.position[1, 0] == 4


def test_box_of_the_frame_beats_the_key_file_but_takes_its_shape(write):
    write("run/a.key", "parameters argon\nx-axis 20\nc-axis 30\nbeta 100")
    cell = load_setup("run/a.xyz").system.cell
    assert [*cell.lengths, *cell.angles] == pytest.approx([20, 30, 30, 90, 100, 90])
    write("run/a.xyz", ARGON + ARGON.replace("2\n", "2\n25 25 25\n", 1))
    write("run/a.key", "parameters argon\na-axis 20\noctahedron")
    assert load_system("run/a.xyz").cell.volume == pytest.approx(20**3 / 2)
    assert load_setup("run/a.xyz", frame=-1).system.cell.volume == pytest.approx(25**3 / 2)


def test_restart_is_exact_and_used_only_when_asked_for(write):
    position, velocity, acceleration = np.random.default_rng(1).normal(size=(3, 2, 3))
    write_restart(Restart(position, velocity, Cell.orthorhombic(21), acceleration, title="t"))
    restart = read_dyn("run/a.dyn")
    assert np.array_equal(restart.acceleration, acceleration)
    assert (restart.title, restart.alternate_acceleration.any()) == ("t", False)
    with pytest.warns(InputWarning, match=r"a\.dyn: .*not used.*--dyn"):
        assert load_setup("run/a.xyz").system.velocity is None
    system = load_setup("run/a.xyz", dyn="run/a.dyn").system
    assert np.array_equal([system.position, system.velocity], [position, velocity])
    assert system.cell.lengths.tolist() == [21] * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:10], ":10: the file ends after 1 of the 2 lines of the .*velocities"),
        (lambda lines: [*lines[:6], "0 NaN 0", *lines[7:]], ":7: expected 3 finite numbers"),
        (lambda lines: [lines[0], "1", *lines[2:]], ":8: expected the label"),
    ],
)
def test_damaged_restart(write, tmp_path, change, message):
    write_restart(Restart(np.ones((2, 3)), np.ones((2, 3)), Cell()))
    write("run/a.dyn", "\n".join(change((tmp_path / "run/a.dyn").read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        read_dyn("run/a.dyn")


def test_restart_of_another_system(write):
    write_restart(Restart(np.ones((3, 3)), np.ones((3, 3)), Cell()))
    with pytest.raises(InputError, match=r"holds 3 atoms, but .* has 2"):
        load_setup("run/a.xyz", dyn="run/a.dyn")


def test_system_needs_no_implemented_force_field(write):
    write("run/a.key", 'atom 18 Xe "" 54 131 0\ncharge 18 0.5\nmultipole 18 0 0 1.0\nsolvate gk')
    topology = load_system("run/a.xyz").topology
    assert (topology.name[0], topology.mass[0], topology.charge[0]) == ("Xe", 131, 0.5)


def test_elements_are_guessed_without_a_key_file(write):
    lines = ["CA 0 0 0 1 2 3", "HG 1 0 0 1 1", "CL 2 0 0 1 1", "CA 3 0 0 1", "Na+ 4 0 0 1"]
    write("b.xyz", "6\n" + "".join(f"{n} {x}\n" for n, x in enumerate([*lines, "M 5 0 0 1"], 1)))
    topology = load_system("b.xyz").topology
    assert topology.name.tolist() == ["CA", "HG", "CL", "CA", "Na+", "M"]
    assert topology.element.tolist() == [6, 1, 17, 20, 11, 0]
    assert topology.mass == pytest.approx([12, 1, 35.5, 40, 23, 0], abs=0.1)
