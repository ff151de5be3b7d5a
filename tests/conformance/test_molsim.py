"""MOLSIM's inputs against the numbers that MOLSIM gives for them."""

import json
import math
import re
import warnings

import numpy as np
import pytest
import water_virial

import colmol
from colmol.engine.errors import InputError
from colmol.engine.terms import WaveSum
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.io.molsim.analyses.time_groups import CORRELATIONS
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.vocabulary import GROUPS

from conformance import REFERENCE, over

pytestmark = pytest.mark.filterwarnings("ignore::colmol.engine.errors.InputWarning")

KILOJOULES = 4.184
REFUSAL = r"\.in:\d+: &nml\w+ \S+: not implemented: "
# Both have particles of several sites: with lradatbox, and with titration under screening.
BEYOND_US = {"jurij2.in": "lradatbox: not implemented", "lysozyme.mc.weakcharge.in": "weakcharge"}
# What we must give instead, with its standard error.
DISAGREEMENTS = {
    ("water_md", "temperature"): (
        lambda: (350.0, 0.0),
        "MOLSIM's run is 1.1 K hotter than its thermostat",
    ),
    ("second_virial_water", "second_virial_coefficient"): (
        lambda: water_virial.second_virial(700, 2.3, 12.0),
        "MOLSIM's value is 2% from that of a plain numpy integration",
    ),
}


@pytest.fixture(autouse=True)
def beside_the_library(monkeypatch):
    monkeypatch.chdir(REFERENCE / "molsim/inputs")


class Case:
    def __init__(self, folder):
        self.name, self.path = folder.name, folder / f"{folder.name}.in"
        self.expected = json.loads((folder / "expected.json").read_text())

    def __repr__(self):
        return self.name


class StockInput:
    def __init__(self, path, entry):
        self.path, self.method = path, entry["method"]
        self.mode = entry["mode"]
        # A user's analysis is left out, but the run goes on.
        lacks_code = any(not re.match("txuser=(?!jos)|lstaticuser", x) for x in entry["user_hooks"])
        self.runs = not (lacks_code or entry["needs_files"] or path.name in BEYOND_US)

    def __repr__(self):
        return self.path.name


def stock_inputs():
    if REFERENCE is None:
        return []
    index = json.loads((REFERENCE / "molsim/inputs/index.json").read_text())
    return [StockInput(REFERENCE / "molsim/inputs" / name, entry) for name, entry in index.items()]


CASES = [Case(x) for x in sorted(REFERENCE.glob("molsim/cases/*/"))] if REFERENCE else []
EXACT = [case for case in CASES if case.expected["kind"] == "exact"]
ENSEMBLES = [case for case in CASES if case.expected["kind"] == "ensemble"]
STOCK = stock_inputs()


@over(EXACT)
def test_the_energy_of_the_start_is_molsims(case):
    setup, expected = colmol.load(case.path), case.expected
    energy, allowed = colmol.energy(setup), expected["tolerance"]
    assert Bodies.of(setup.system, setup.model).count == expected["particles"]
    assert energy.total * KILOJOULES == pytest.approx(
        expected["energy_kj_per_mol"], rel=0, abs=allowed
    )
    # MOLSIM has no name for the reaction field within molecules.
    for name in {*expected["terms"], *energy.terms} - {"reaction_field"}:
        found = energy.terms.get(name, 0.0) * KILOJOULES
        assert found == pytest.approx(expected["terms"].get(name, 0.0), rel=0, abs=allowed), name
    if parameters := expected.get("ewald"):
        (term,) = (x for x in setup.model.terms if getattr(x, "ewald", None))
        assert term.ewald.alpha == pytest.approx(parameters["alpha"], rel=1e-6)
        assert term.cutoff == pytest.approx(parameters["rcut"], rel=1e-6)
        if isinstance(term.ewald, WaveSum):
            assert term.ewald.highest == parameters["ncut"]


@over(STOCK)
def test_a_stock_input_parses_and_then_runs_or_is_refused_by_name(case, tmp_path):
    source = InputFile(case.path)
    # Groups that are switched off may lack their end, or name variables that no longer exist.
    switches = {"nmlDump": "ldump", **dict.fromkeys(CORRELATIONS.values(), "ldynamic")}
    unused = {name for name, switch in switches.items() if not source.system.flag(switch)}
    for name in set(GROUPS) - unused:
        source.group(name, optional=True)
    if not case.runs:
        cause = BEYOND_US.get(case.path.name, f"{REFUSAL}|needs the store of an earlier run")
        with pytest.raises(InputError, match=cause):
            colmol.run(case.path, tmp_path / "run.zarr", steps=2)
        return
    # Only VRML and the user's own routines may be missing.
    missing = r".*(is left out|is given up|left out: (?!((lvrml|l\w+user)(, )?)+;))"
    missing = r"(?!.*&nml\w+ (txuser|lstaticuser):)" + missing
    warnings.filterwarnings("error", missing, colmol.InputWarning)
    setup = colmol.load(case.path)
    assert math.isfinite(colmol.energy(setup).total)
    if case.mode == "mixed":
        averages = colmol.run(setup, tmp_path / "run.zarr").averages
        assert [math.isfinite(average["mean"]) for average in averages.values()] == [True]
        return
    run = colmol.run(setup, tmp_path / "run.zarr", steps=2)
    assert run.steps == 2
    assert math.isfinite(run.averages["potential_energy"]["mean"])


@over(ENSEMBLES)
def test_the_averages_and_distributions_are_molsims(case, tmp_path):
    expected = case.expected
    discard = expected["equilibration_macrosteps"] * expected.get("steps_per_macrostep", 0)
    setup = colmol.load(case.path)
    run = colmol.run(setup, tmp_path / "run.zarr", discard=discard)
    for name, reference in expected.get("distributions", {}).items():
        reference_y, reference_error = (np.array(reference[k]) for k in ("y", "stderr"))
        x, y, error = sampled_distribution(run, name)
        np.testing.assert_allclose(x, reference["x"], atol=1e-4)
        assert_same_curve(y, reference_y, np.hypot(error, reference_error))
        if case.name == "lj_nvt":
            frames = run.trajectory.isel(frame=run.trajectory["step"].values > discard)
            y, error = radial_distribution(frames, name, x)
            # MOLSIM counts no pair beyond the cutoff.
            within = x + (x[1] - x[0]) / 2 <= InputFile(case.path).potential.real("rcut")
            error = np.hypot(error, reference_error)
            assert_same_curve(y[within], reference_y[within], error[within])
    for name, reference in expected["averages"].items():
        average = run.averages[name]
        allowed = 4 * math.hypot(average["stderr"], reference["stderr"])
        assert average["unit"] == reference["unit"]
        if (case.name, name) in DISAGREEMENTS:
            truth, cause = DISAGREEMENTS[case.name, name]
            right, error = truth()
            assert abs(average["mean"] - right) <= 4 * math.hypot(average["stderr"], error)
            pytest.xfail(cause)
        assert abs(average["mean"] - reference["mean"]) <= allowed + reference.get(
            "bias_allowance", 0
        ), (name, average, reference)
        # A huge error of our own would let anything pass.
        assert average["stderr"] < 6 * reference["stderr"], name


def sampled_distribution(run, name):
    if name.startswith("rdf_"):
        result = run.analyses["rdf_atoms" if "rdf_atoms" in run.analyses else "rdf_particles"]
        found, columns = (
            result.sel(pair=name.removeprefix("rdf_").replace("-", ":")),
            ("r", "g", "g_error"),
        )
    else:
        found = run.analyses["z_density"].sel(group=name.removeprefix("z_density_"))
        columns = "z", "density", "density_error"
    return (found[column].values for column in columns)


def radial_distribution(frames, name, centres):
    """Return g(r) of the saved frames, of a system with one type of atom."""
    width, count = centres[1] - centres[0], frames.sizes["atom"]
    pair = name.removeprefix("rdf_").replace("-", ":")
    found = colmol.rdf(frames, pair, r_max=centres[-1] + width / 2, bin_width=width)
    last = found.isel(pair=0, r=slice(-len(centres), None))
    np.testing.assert_allclose(last["r"], centres)
    # MOLSIM divides the pairs of one type by N², not by N (N − 1).
    return (last[column].values * (count - 1) / count for column in ("g", "g_error"))


def assert_same_curve(found, reference, error):
    """The reference's errors are too small by its correlation, so one bin may stray further than
    four of them; the curve as a whole may not. Rare bins have no usable error."""
    usable = reference > 0.01 * reference.max()
    assert usable.sum() >= 8
    assert (found[~usable] < 0.03 * reference.max()).all()
    deviations = (found - reference)[usable] / error[usable]
    assert np.abs(deviations).max() < 5
    assert np.sqrt(np.mean(deviations**2)) < 2
    # The errors are small enough to tell this curve from one that is a fifth higher.
    assert np.sqrt(np.mean(((1.2 * found - reference)[usable] / error[usable]) ** 2)) > 2
