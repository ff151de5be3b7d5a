"""Free energies and superpositions against Tinker's own numbers."""

import json

import pytest

import colmol
from colmol.analysis.free_energy.perturbation import bar_file_estimates
from colmol.engine.base.units import BOLTZMANN
from colmol.io.tinker.files.bar import read_bar, write_bar

from conformance import REFERENCE, needs_reference

pytestmark = needs_reference
THERMAL = BOLTZMANN * 298


def case(name):
    folder = REFERENCE / "tinker" / "programs" / name
    return folder, json.loads((folder / "expected.json").read_text())


def test_bennetts_estimate_agrees_with_tinker():
    folder, expected = case("bar-water")
    result = bar_file_estimates(folder / "water.bar", correlated=False)
    assert result.free_energy.item() == pytest.approx(expected["bar"]["value"], abs=1e-4)
    # Tinker prints this error in units of kT, under the label kcal/mol.
    error = result.free_energy_error.item() / THERMAL
    assert error == pytest.approx(expected["bar"]["error"], abs=1e-4)
    assert colmol.free_energy(folder / "water.bar").total_free_energy == result.total_free_energy


@pytest.mark.parametrize(
    ("name", "side"),
    [("forward_fep", 1), ("backward_fep", -1), ("enthalpy_direct", 0), ("enthalpy_bar", 0)],
)
def test_the_other_estimates_agree_with_tinkers_resampling(name, side):
    """Tinker gives means over random resamples. Those of a logarithm are off by σ²/2kT."""
    folder, expected = case("bar-water")
    result, ours = (
        bar_file_estimates(folder / "water.bar", correlated=False),
        name.removesuffix("_bar"),
    )
    value, error = result[ours].item(), result[f"{ours}_error"].item()
    resampled = value + side * error**2 / (2 * THERMAL)
    assert resampled == pytest.approx(expected[name]["value"], abs=0.02 * error)
    assert error == pytest.approx(expected[name]["error"], rel=0.1)


def test_a_bar_file_is_written_as_tinker_writes_it(tmp_path):
    original = case("bar-water")[0] / "water.bar"
    write_bar(tmp_path / "copy.bar", *read_bar(original))
    assert (tmp_path / "copy.bar").read_text() == original.read_text()


@pytest.mark.parametrize("name", ["rmsd", "rmsd_mass_weighted", "rmsd_heavy_atoms"])
def test_superposition_agrees_with_tinker(name):
    folder, expected = case("superpose-dipeptide")
    moving = colmol.open_trajectory(folder / "c7a.xyz", key=folder / "c5.key")
    heavy = "index " + " ".join(map(str, (moving.element.values > 1).nonzero()[0]))
    select = heavy if "heavy" in name else None
    fitted = colmol.superpose(moving, folder / "c5.xyz", select, mass_weighted="mass" in name)
    assert fitted.rmsd.values[0] == pytest.approx(expected[name], abs=1e-6)
