"""Other programs' results, read from the folder that COLMOL_REFERENCE names."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

REFERENCE = (
    Path(os.environ["COLMOL_REFERENCE"]).resolve() if os.environ.get("COLMOL_REFERENCE") else None
)

needs_reference = pytest.mark.skipif(
    REFERENCE is None, reason="COLMOL_REFERENCE does not name the folder of reference results"
)


class EnergyCase:
    """A Tinker system with the energy, gradient and virial that Tinker gives for it."""

    def __init__(self, folder: Path):
        self.name = folder.name
        self.xyz = folder / f"{folder.name}.xyz"
        self.expected = json.loads((folder / "expected.json").read_text())
        self.group = self.expected["group"]
        self.features = self.expected["features"]

    def __repr__(self):
        return self.name

    def assert_agrees(self, energy, virial=True):
        expected = self.expected
        for name in {*expected["terms"], *energy.terms}:
            _assert_energy(energy.terms.get(name, 0.0), expected["terms"].get(name, 0.0), name)
        assert set(expected["terms"]) <= set(energy.terms)
        _assert_energy(energy.total, expected["total"], "total")
        # Where Tinker's gradient is not that of its energy, its central differences are.
        exact = "inexact-gradient" not in self.features
        gradient = expected["gradient" if exact else "numerical_gradient"]
        atoms = [int(number) - 1 for number in gradient]
        np.testing.assert_allclose(energy.gradient[atoms], [*gradient.values()], rtol=0, atol=1e-4)
        if virial and exact and "virial" in expected:
            allowed = 1e-5 * np.abs(expected["virial"]).max() + 0.002
            np.testing.assert_allclose(energy.virial, expected["virial"], rtol=0, atol=allowed)


class ProgramCase:
    """A Tinker system with what one of Tinker's other programs prints for it."""

    def __init__(self, folder: Path):
        self.name = folder.name
        (self.xyz,) = folder.glob("*.xyz")
        self.expected = json.loads((folder / "expected.json").read_text())

    def __repr__(self):
        return self.name


def program_cases(program: str) -> list[ProgramCase]:
    if REFERENCE is None:
        return []
    return [ProgramCase(path) for path in sorted(REFERENCE.glob(f"tinker/programs/{program}-*"))]


def energy_cases() -> list[EnergyCase]:
    if REFERENCE is None:
        return []
    folders = sorted(path.parent for path in REFERENCE.glob("tinker/energy/*/expected.json"))
    if not folders:
        raise FileNotFoundError(f"COLMOL_REFERENCE={REFERENCE} holds no tinker/energy cases")
    return [EnergyCase(folder) for folder in folders]


def over(cases):
    """Run a test for each case, or report once why there are none."""
    listed = cases or [pytest.param(None, marks=needs_reference)]
    return pytest.mark.parametrize("case", listed, ids=str)


def _assert_energy(found, reference, name):
    assert abs(found - reference) <= 1e-6 * abs(reference) + 2e-6, (name, found, reference)
