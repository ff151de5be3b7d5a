import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol

from conformance import REFERENCE, needs_reference

pytestmark = needs_reference


def run_stock(name, folder, steps, *changes):
    text = (REFERENCE / "molsim" / "inputs" / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", colmol.InputWarning)
        return colmol.run(folder / name, folder / "run.zarr", steps=steps, threads=1)


def test_the_sizes_of_chains_are_those_of_the_sampler(tmp_path):
    run = run_stock("chain.mc.static.in", tmp_path, 20)
    assert sum(x.startswith(("chains_", "chain_types_")) for x in run.analyses) == 23
    for label, series in (("rbb", "bond_rms"), ("ree", "ree_rms"), ("rg", "rg_rms")):
        squares = run.analyses[f"chains_{label}"].rms ** 2
        assert float(squares.mean()) ** 0.5 == pytest.approx(run.averages[series]["mean"], 1e-5)


def test_a_network_has_the_size_of_the_sampler_and_all_its_parts(tmp_path):
    run = run_stock("fnw.nwgen.df.mc.in", tmp_path, 3, ("networkgenerations", "type=all"))
    found = run.analyses
    assert_allclose(found["networks_rg"].rms, run.averages["network_rg_rms"]["mean"], 1e-5)
    charge = found["networks_radial_q"].charge.cumsum("r")
    assert_allclose(found["networks_radial_qcum"].cumulative_charge, charge, atol=1e-9)
    whole = colmol.polymer_profile(run.path, "chain_number", limits=(0, 200))
    assert whole.chain_number.sum() == pytest.approx(184)


def test_a_titrating_substructure_has_the_ionization_of_the_sampler(tmp_path):
    asked = "&nmlSubStructureDF vtype%l = 9*.t., lptinsub = .t. /\n &nmlStatic lsubstructuredf=.t.,"
    run = run_stock("pe.mc.weakcharge.in", tmp_path, 20, ("&nmlStatic", asked))
    assert len([label for label in run.analyses if label.startswith("substructure")]) == 9
    mean = run.analyses["substructure_alpha"]["mean"].item()
    assert mean == pytest.approx(run.averages["ionization"]["mean"])


def test_the_parts_of_adsorbed_chains_hold_all_their_beads(tmp_path):
    changes = [("txuser= 'chainads',", ""), ("'bd'", "'mc'"), ("istatic = 40", "istatic = 1")]
    found = run_stock("p.bd.ads.in", tmp_path, 2, *changes, ("6.0d0", "30.0")).analyses
    assert np.sum(found["loops_tails_trains"].beads.values) == pytest.approx(20)
