"""The keywords that ask for output, archives that were cut, and the advice of errors."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol.io.tinker.files.dyn import read_dyn
from colmol.io.tinker.files.xyz import read_frames

DIMER = """6 a dimer
1 O 0.0 0.0 0.0 1 2 3
2 H 0.96 0.0 0.0 2 1
3 H -0.24 0.93 0.0 2 1
4 O 2.9 0.1 0.2 1 5 6
5 H 3.3 -0.3 0.97 2 4
6 H 3.3 -0.3 -0.56 2 4
"""
BOX = "a-axis 12; cutoff 5"
RUN = "dynamic a 4 1 0.002 2 298"
DEBYE = 4.803206802


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.xyz").write_text(DIMER)
    key("")


def key(lines, model="amoeba", name="a.key"):
    Path(name).write_text(f"parameters {model}; randomseed 5; {lines}\n".replace(";", "\n"))


def frames(name):
    return np.array([frame.position for frame in read_frames(name)])


def rows(label, text):
    found = re.findall(rf"{label} *:?((?: +-?[\d.]+)+)", text)
    return np.array([row.split() for row in found], float)


def written():
    return {path.name[2:] for path in Path().glob("a.*")} - {"xyz", "key"}


def test_vectors_by_atom_and_their_sums(tinker):
    kinds = "velocity force uinduce udirect ustatic ucharge defield tefield usystem vsystem"
    key("; ".join(f"save-{kind}" for kind in kinds.split()))
    out = tinker(RUN)
    assert not tinker.warnings
    key("")
    key("polarization direct", name="direct.key")
    last = colmol.load("a.xyz", dyn="a")
    exact, moments = colmol.energy(last), colmol.moments(last)
    direct = colmol.energy(colmol.load("a.xyz", key="direct", dyn="a")).induced_dipole
    (alpha,) = (x.polarizability[:, None] for x in last.model.parts_of(colmol.terms.Polarization))
    for name, values in {
        "vel": last.system.velocity,
        "frc": -exact.gradient,
        "uind": exact.induced_dipole * DEBYE,
        "udir": direct * DEBYE,
        "def": direct / alpha * 1439.96455,
        "tef": exact.induced_dipole / alpha * 1439.96455,
    }.items():
        assert_allclose(frames(f"a.{name}")[1], values, atol=1e-3 * np.abs(values).max())
    static, induced = (rows(f"System {x} Dipole", out)[1] for x in ("Static", "Induced"))
    assert_allclose(static + induced, moments.dipole, atol=1e-3)
    assert_allclose((frames("a.uchg") + frames("a.ustc"))[1].sum(axis=0), static, atol=1e-5)
    assert_allclose(rows("System Velocity", out)[1], last.system.velocity.sum(axis=0), atol=1e-5)


def test_other_commands_name_the_output_that_they_do_not_write():
    key("save-ustatic")
    with pytest.warns(colmol.InputWarning, match="'save-ustatic' acts only in"):
        colmol.load("a.xyz")


def test_save_only_renumbers_atoms_and_bonds(tinker):
    key("save-only 3 -4 5; save-velocity")
    tinker(RUN)
    *_, last = read_frames("a.arc")
    assert last.bonds.tolist() == [[1, 2]] and last.type.tolist() == [2, 1, 2]
    assert_allclose(last.position, read_dyn("a.dyn").position[2:5], atol=1e-6)
    assert frames("a.vel").shape == (2, 3, 3)
    key("")
    tinker(RUN)
    assert "the new frames go to a.arc_2" in tinker.warnings
    tinker(RUN)
    assert frames("a.arc").shape == (2, 3, 3) and frames("a.arc_2").shape == (4, 6, 3)


@pytest.mark.parametrize(
    ("lines", "endings"),
    [
        ("nocoord", "dyn"),
        ("nodyn", "arc dyn"),
        ("noarchive; save-force", "001 002 001f 002f dyn"),
        ("dcd-archive; save-velocity; save-force; save-uinduce", "dcd dcdv dcdf dcdui dyn"),
    ],
)
def test_forms_of_output(tinker, lines, endings):
    key(lines)
    tinker(RUN)
    assert written() == set(endings.split())


def test_analyze_and_the_minimisers_save_vectors(tinker):
    tinker(RUN)
    Path("a.dyn").unlink()
    key("save-uinduce; save-force; save-velocity")
    tinker("analyze a.arc M")
    exact = colmol.energy(colmol.load("a.arc", frame=1))
    assert written() == {"arc", "uind", "frc"}
    assert_allclose(frames("a.uind")[1], exact.induced_dipole * DEBYE, atol=1e-6)
    plain = tinker("minimize a.xyz 1")
    assert np.abs(frames("a.frc")[2]).max() < 2.5
    key("save-cycle; writeout 2; save-force")
    assert tinker("minimize a.xyz 1") == plain and {"002", "004", "004f"} <= written()
    assert "001" not in written()
    assert colmol.energy("a.004").total == pytest.approx(rows("\n +4", plain)[0, 0], abs=2e-4)


@pytest.mark.parametrize("cell", ["", f"{BOX}; beta 100", f"{BOX}; octahedron"])
def test_dcd_archives_grow_and_are_read(tinker, cell):
    pytest.importorskip("MDAnalysis")
    key(f"{cell}; dcd-archive")
    first = tinker(RUN)
    Path("a.dcd").write_bytes(Path("a.dcd").read_bytes()[:-10])
    second = tinker(RUN)
    assert "frame 2 is cut short" in tinker.warnings
    energies = [rows("Current Potential", first)[0], *rows("Current Potential", second)]
    for line in ("analyze a.dcd a.xyz E", "analyze a.dcd E"):
        assert_allclose(rows("Total Potential Energy", tinker(line)), energies, atol=1e-3)
    tinker("bar 1 a a.xyz 298 a.dcd 298 N")
    assert_allclose(np.loadtxt("a.bar", skiprows=1, max_rows=3)[:, 1:2], energies, atol=1e-3)


@pytest.mark.parametrize("n_whole", [0, 2])
@pytest.mark.parametrize("n_bytes", [3, 6, 30, 200, -8, -2])
def test_a_cut_archive_goes_on_and_nothing_is_lost(tinker, n_whole, n_bytes):
    key(BOX, "tip3p")
    tinker("dynamic a 2 1 0.002 2 298")
    frame = Path("a.arc").read_bytes()
    Path("a.arc").write_bytes(frame * n_whole + frame[:n_bytes])
    if n_whole:
        assert len(rows("Total Potential Energy", tinker("analyze a.arc e"))) == n_whole
    assert rows("Frame Number", tinker(RUN))[0] == n_whole + 1
    assert len(frames("a.arc")) == n_whole + 2
    assert Path("a.arc").read_bytes().startswith(frame * n_whole)
    assert n_bytes == 3 or Path("a.arc.cut").read_bytes() == frame[:n_bytes]


def test_the_last_frame_is_the_last_whole_one(tinker):
    Path("a.arc").write_text(DIMER + DIMER.replace("2.9", "3.0") + DIMER[:60])
    with pytest.warns(colmol.InputWarning, match="cut short"):
        assert colmol.load("a.arc", frame=-1).system.position[3, 0] == 3
    Path("a.arc").write_text(DIMER.rstrip())
    tinker(RUN)
    assert len(frames("a.arc")) == 3


def test_dynamics_takes_the_last_versions(tinker):
    tinker(RUN)
    for name in ("a.arc", "a.dyn"):
        Path(f"{name}_2").write_bytes(Path(name).read_bytes())
        Path(name).write_text("an older file\n")
    tinker(RUN)
    assert_allclose(frames("a.arc_2")[3], read_dyn("a.dyn_2").position, atol=1e-6)
    assert Path("a.arc").read_text() == Path("a.dyn").read_text() == "an older file\n"


@pytest.mark.parametrize(
    ("groups", "members"),
    [
        ("group-molecule", [[0, 1, 2], [3, 4, 5]]),
        ("group 3 1 2 3; group 1 -4 6", [[3, 4, 5], [], [0, 1, 2]]),
    ],
)
def test_rigid_bodies_have_their_own_restart_file(tinker, groups, members):
    key(f"integrator rigidbody; {groups}", "tip3p")
    out = tinker(RUN)
    labels = re.findall(r"Current (.*) :", Path("a.dyn").read_text())[1:]
    assert labels == ["Translational Velocities", "Angular Velocities", "Angular Momenta"]
    system, motion = colmol.load("a.xyz", dyn="a.dyn").system, read_dyn("a.dyn").velocity
    mass = system.topology.mass
    kinetic = mass @ (system.velocity**2).sum(axis=1) / 2
    assert kinetic / 418.4 == pytest.approx(rows("Current Kinetic", out)[1, 0], abs=1e-4)
    for atoms, velocity, angular, momentum in zip(members, *motion, strict=True):
        assert_allclose(
            mass[atoms] @ system.velocity[atoms], mass[atoms].sum() * velocity, atol=1e-9
        )
        kinetic -= (mass[atoms].sum() * velocity @ velocity + angular @ momentum) / 2
    assert kinetic == pytest.approx(0, abs=1e-8)
    again = tinker("dynamic a 1 0.01 0.00001 1")
    assert_allclose(rows("Current Kinetic", again)[0], rows("Current Kinetic", out)[1], atol=0.01)
    key("integrator rigidbody; group 1 -1 6", "tip3p")
    assert "rename this file to start afresh" in tinker(RUN, status=2)


@pytest.mark.parametrize(
    ("line", "answers"), [("E,M", ""), ("e, m", ""), ("", "E,M\n"), ("E M ALL", "")]
)
def test_letters_with_commas(tinker, line, answers):
    assert tinker(f"analyze a {line}", answers) == tinker("analyze a EM")


@pytest.mark.parametrize(
    "lines", ["integrator leapfrog", "thermostat gauss", "barostat box", "integrator gear; freeze"]
)
def test_advice_names_the_line_to_change(tinker, lines):
    key(f"{BOX}; {lines}", "tip3p")
    message = tinker("dynamic a 4 1 0.002 4 298 1", status=2)
    assert "a.key:5: change or remove" in message and "--" not in message
    assert "go in the key file" in tinker(f"{RUN} --integrator verlet", status=2)
