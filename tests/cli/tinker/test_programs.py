import re
from pathlib import Path

import numpy as np
import pytest

import colmol
from colmol.io.tinker.files.dyn import read_dyn

KEY = "parameters tip3p\ndigits 6\nrandomseed 5\n"
BOX = "a-axis 12.5\ncutoff 6\newald\nfreeze water\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    water = colmol.build({"tip3p": 64}, cell=colmol.Cell.orthorhombic(12.5), cutoff=6.0)
    colmol.save(water, "box.xyz")
    first, second = Path("box.xyz").read_text().splitlines()[2:5], "     3  One water"
    Path("one.xyz").write_text(
        "\n".join([second, *first, ""]).replace(
            first[0][12:23], f"{float(first[0][12:23]) + 0.05:11.6f}", 1
        )
    )
    Path("one.key").write_text(KEY)
    Path("box.key").write_text(KEY + BOX)


def after(label, text):
    return [float(x) for x in re.findall(re.escape(label) + r" *:? *(-?[\d.]+)", text)]


def test_analyze_prints_energies_moments_and_the_virial(tinker):
    out, exact = tinker("analyze box emv"), colmol.energy("box.xyz")
    assert after("Total Potential Energy", out) == [round(exact.total, 6)]
    assert after("Van der Waals", out) == [round(exact.terms["vdw"], 6)]
    assert after("Internal Virial Tensor", out) == [round(exact.virial[0, 0], 3)]
    assert after("Dipole Moment Magnitude", out) == [
        round(colmol.moments("box.xyz").dipole_magnitude, 3)
    ]


@pytest.mark.parametrize(
    "line",
    ["minimize one 1e-5", "optimize one 1d-5", "newton one a a 1e-5", "newton one -k one a 1e-5"],
)
def test_minimisers_write_the_next_version(tinker, line):
    assert after("Final Function Value", out := tinker(line)) == [0] and "Normal Termination" in out
    assert Path("one.xyz_2").read_text().split("\n")[0].endswith("One water")
    assert after("Total Potential Energy", tinker("analyze one e")) == [0]
    assert after("Total Potential Energy", tinker("analyze one.xyz e"))[0] > 0.1
    tinker(line)
    assert Path("one.xyz_3").exists()


def test_a_minimiser_that_gives_up_keeps_its_structure(tinker):
    Path("short.key").write_text(KEY + BOX + "maxiter 3\n")
    out = tinker("minimize box -k short 0.001", status=1)
    assert "Incomplete" in out
    assert after("Final Function Value", out)[0] == pytest.approx(
        colmol.energy("box.xyz_2").total, abs=1e-4
    )


def test_xtalmin_finds_the_spacing_of_a_chain_of_images(tinker):
    Path("ar.xyz").write_text("1 argon\n1 Ar 0 0 0 1\n")
    Path("ar.key").write_text('atom 1 Ar "argon" 18 40 0\nvdw 1 1.9 0.24\na-axis 3.9\ncutoff 5\n')
    out = tinker("xtalmin ar 0.0001")
    assert after("Final Lattice Dimensions :      a", out) == [pytest.approx(3.8, abs=1e-3)]
    assert colmol.load("ar").system.cell.lengths == pytest.approx(3.8, abs=1e-3)


def test_testgrad_and_vibrate(tinker):
    out = tinker("testgrad one y y 0.00001 n")
    analytical, numerical = after("Total Gradient Norm Value", out)
    assert analytical == pytest.approx(numerical, abs=1e-4) and analytical > 1
    tinker("minimize one 1e-7")
    out, exact = tinker("vibrate one 9"), colmol.normal_modes("one").frequency.values
    assert after("with Frequency", out) == [round(exact[8], 3)] and f"{exact[6]:.3f}" in out
    assert colmol.info("one.009")["frames"] == 7


def test_dynamic_appends_restarts_and_ends_on_request(tinker):
    out = tinker("dynamic box 100 2.0 0.1 4 300 1.0")
    frames, state = colmol.open_trajectory("box.arc"), read_dyn("box.dyn")
    assert after("Frame Number", out) == [1, 2] and 200 < after("Temperature", out)[0] < 900
    np.testing.assert_allclose(frames.position[-1], state.position, atol=1e-7)
    energies = after("Total Potential Energy", tinker("analyze box.arc e"))
    assert energies == pytest.approx(after("Current Potential", out), abs=0.01)
    Path("box.end").touch()
    again = tinker("dynamic", "box\n500\n2.0\n0.02\n1\n")
    assert after("Frame Number", again) == [3] and "User Request" in again
    assert not Path("box.end").exists()
    totals = [
        after("Current Potential", x)[-1] + after("Current Kinetic", x)[-1] for x in (out, again)
    ]
    assert totals[0] == pytest.approx(totals[1], abs=2)


def test_anneal_cools_into_cycle_files(tinker):
    Path("one.key").write_text(KEY + "save-cycle\nsave-velocity\n")
    kinetic = after("Current Kinetic", tinker("anneal one 800 0 100 900 E 0.5 0.05 0"))
    assert kinetic[-1] < 0.02 * max(kinetic)
    assert Path("one.010").exists() and Path("one.010v").exists() and not Path("one.arc").exists()


def test_bar_from_two_trajectories(tinker):
    for name, strength in (("a", 1.0), ("b", 0.9)):
        Path(f"{name}.xyz").write_text(Path("box.xyz").read_text())
        Path(f"{name}.key").write_text(f"{KEY}{BOX}ligand 1 2 3\nele-lambda {strength}\n")
        tinker(f"dynamic {name} 300 2 0.02 2 298")
    assert "a.bar" in tinker("bar 1 a 298 b.arc 298 N")
    out = tinker("bar 2 a 11 30 1 11 30 1")
    with pytest.warns(colmol.InputWarning, match="independent samples"):
        exact = colmol.free_energy("a.bar", start=10)
    assert after("Free Energy via BAR Iteration", out) == [round(float(exact.total_free_energy), 4)]


@pytest.mark.parametrize(
    ("key", "answers"),
    [
        ("", "3 1.0"),
        ("barostat montecarlo\nvolume-trial 2\nvolume-move 20", "3 1.0"),
        ("integrator nose-hoover", "4 298 1.0"),
        ("barostat langevin\nintegrator baoab", "4 298 1.0"),
        ("inactive -1 6", "4 298 1.0"),
    ],
)
def test_dynamic_changes_the_cell(tinker, key, answers):
    Path("box.key").write_text(f"{KEY}{BOX}{key}\n")
    first, last = after("Lattice Lengths", tinker(f"dynamic box 100 1 0.05 {answers}"))
    assert len({12.5, first, last}) == 3


@pytest.mark.parametrize(
    "key", ["integrator nose-hoover", "thermostat nose-hoover\nbarostat nose-hoover"]
)
def test_nose_hoover_forces_mode_4(tinker, key):
    Path("box.key").write_text(f"{KEY}{BOX}{key}\n")
    (length,) = after("Lattice Lengths", tinker("dynamic box 20 1 0.02 2 298"))
    assert length != 12.5


def test_ghmc_prints_its_acceptance(tinker):
    Path("one.key").write_text(f"{KEY}integrator ghmc\nfriction 20\n")
    ratios = after("GHMC Acceptance Ratio", tinker("dynamic one 2000 1 1 2 298"))
    assert len(ratios) == 2 and all(0.8 < ratio < 1 for ratio in ratios)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("minimise one 0.1", "did you mean 'minimize'"),
        ("minimize two 0.1", "two.xyz: there is no such file"),
        ("minimize one small", "the RMS gradient to reach must be a number, not 'small'"),
        ("analyze one d", "not implemented: the listing of single interactions"),
        ("dynamic box", "needs an answer for: the number of steps"),
        ("dynamic box 10 1 0.1 5 1", "no such ensemble"),
        ("dynamic one 10 1 0.1 4 298 1", "needs a periodic cell"),
        ("analyze one e -p amber", "the option -p is not available"),
    ],
)
def test_bad_command_lines(tinker, line, message):
    assert message in tinker(line, status=2)
