"""Minima, frequencies and Z-matrices against those of Tinker's programs."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import colmol
from colmol.io.tinker import load_system
from colmol.io.tinker.files.internal import read_internal
from colmol.io.tinker.files.xyz import read_frame

from conformance import REFERENCE, needs_reference, over, program_cases

# These need MM3, MMFF or HIPPO, as does the only case of minirot.
REFUSED = {
    "minimize-aspirin",
    "minimize-butane",
    "minimize-ethanol",
    "minimize-hippo",
    "vibrate-ethanol",
}
METHODS = ["cg", "lbfgs", "bfgs", "truncated-newton", "newton", "abnr"]


def cases(program):
    return [case for case in program_cases(program) if case.name not in REFUSED]


def folder(name):
    return REFERENCE / "tinker" / "programs" / name


def final_energy(case):
    return pytest.approx(case.expected["final_energy"], rel=0, abs=2e-6)


def moved(setup, position):
    return colmol.Setup(setup.system.replace(position=position), setup.model, setup.settings)


@over(cases("minimize"))
def test_minimize(case):
    setup = colmol.load(case.xyz)
    for method in METHODS:
        assert colmol.minimize(setup, method=method, rms_gradient=1e-5).energy == final_energy(case)


@over(cases("newton"))
def test_newton(case):
    """The crystal can rest in two places on the mesh: Tinker's newton slides to the lower one."""
    setup, options = colmol.load(case.xyz), {"method": "truncated-newton", "rms_gradient": 1e-6}
    in_place = float(case.expected["caveat"].split()[-1].rstrip("."))
    assert colmol.minimize(setup, **options).energy == pytest.approx(in_place, rel=0, abs=2e-6)
    shifted = moved(setup, setup.system.position + np.array([0.05, 0.1, 0.1]))
    assert colmol.minimize(shifted, **options).energy == final_energy(case)


@over(cases("optrigid"))
def test_optrigid(case):
    """The helices pack in many ways. Ours from Tinker's start is lower; its own is close by."""
    setup, options = colmol.load(case.xyz), {"over": "rigid-bodies", "rms_gradient": 1e-4}
    assert colmol.minimize(setup, **options).energy < case.expected["final_energy"] + 2e-6
    rng, second = np.random.default_rng(0), setup.system.topology.molecule == 1

    def from_nearby():
        position = setup.system.position.copy()
        centre = position[second].mean(axis=0)
        turned = Rotation.from_rotvec(rng.normal(0, 0.3, 3)).apply(position[second] - centre)
        position[second] = turned + centre + rng.normal(0, 1, 3)
        return colmol.minimize(moved(setup, position), **options).energy

    assert any(from_nearby() == final_energy(case) for _ in range(50))


@pytest.mark.parametrize("method", ["newton", "abnr"])
@over(cases("xtalmin"))
def test_xtalmin(case, method):
    """Formamide's monoclinic cell is a saddle point, with mirror images on its two sides."""
    setup, cell = colmol.load(case.xyz), np.array(case.expected["cell"])
    assert colmol.energy(setup).total == pytest.approx(case.expected["initial_energy"], abs=2e-6)
    minimum = colmol.minimize(setup, over="cell", method=method, rms_gradient=1e-5)
    assert minimum.energy == final_energy(case)
    found, stopped_short = minimum.setup.system.cell, "caveat" in case.expected
    assert_allclose(found.lengths, cell[:3], atol=1e-3 if stopped_short else 1e-5)
    assert_allclose(
        abs(found.angles - 90), abs(cell[3:] - 90), atol=0.02 if stopped_short else 1e-3
    )


@over(cases("vibrate"))
def test_vibrate(case):
    modes, expected = colmol.normal_modes(case.xyz), case.expected
    # Tinker prints three decimals. Where its Hessian is not exact, its zero modes show it.
    allowed = 1.0 if "caveat" in expected else 1e-3
    assert modes.energy == pytest.approx(expected["energy"], abs=2e-6)
    assert_allclose(modes.hessian_eigenvalue, expected["hessian_eigenvalues"], 0, allowed)
    assert_allclose(modes.frequency[6:], expected["frequencies"][6:], 0, allowed)
    assert_allclose(modes.frequency[:6], 0, atol=0.2)
    lowest = colmol.normal_modes(case.xyz, 5)
    assert_allclose(lowest.frequency, expected["frequencies"][6:11], 0, allowed)


@needs_reference
def test_xyzint(tmp_path):
    case = folder("xyzint-glucose")
    colmol.convert(case / "glucose.xyz", tmp_path / "a.int")
    ours, theirs = (
        path.read_text().splitlines()[1:] for path in (tmp_path / "a.int", case / "expected.int")
    )
    for line, expected in zip(ours, theirs, strict=True):
        for word, other in zip(line.split(), expected.split(), strict=True):
            assert word == other or ("." in other and abs(float(word) - float(other)) < 1e-6)


@needs_reference
def test_intxyz(tmp_path):
    case = folder("intxyz-enkephalin")
    expected = read_frame(case / "expected.xyz")
    assert_allclose(read_internal(case / "enkephalin.int").position, expected.position, atol=1e-6)
    colmol.convert(case / "enkephalin.int", tmp_path / "a.xyz")
    found = read_frame(tmp_path / "a.xyz")
    assert len(found.type) == json.loads((case / "expected.json").read_text())["atoms"]
    for column in ("name", "type", "bonds"):
        assert getattr(found, column).tolist() == getattr(expected, column).tolist()


@needs_reference
def test_fractional_coordinates():
    case = folder("crystal-formamide")
    with pytest.warns(colmol.InputWarning, match="space group"):
        found = load_system(case / "formamide.frac")
    assert_allclose(found.position, read_frame(case / "expected-unit.xyz").position, atol=1e-6)
