"""The analyses of an input, during its run and afterwards."""

import numpy as np
import pytest

import colmol

ASKING = {
    "Particle": "zat=1,-1, radat=2*2.",
    "Potential": "relpermitt=80",
    "Dist": "idist=2, vtype(1)=.t., -9., 9., 30",
}


def test_the_analysis_mode_gives_what_the_run_sampled(write, tmp_path):
    run = colmol.run(write(System="ldist=.t.", **ASKING), tmp_path / "run.zarr")
    again = colmol.load(
        write(System="ldist=.t., txmode='analysis'", **ASKING), configuration=run.path
    )
    later = colmol.run(again, tmp_path / "results.zarr", discard=1).analyses["total_energy"]
    assert later.equals(run.analyses["total_energy"])
    energy = run.thermo["potential_energy"].values[2::2]
    np.testing.assert_allclose(later["mean"], energy.mean() / 8)


def test_the_analysis_mode_never_replaces_its_frames(write, tmp_path):
    run = colmol.run(write(System="ldist=.t.", **ASKING), tmp_path / "run.zarr")
    with pytest.raises(colmol.InputError, match="holds a trajectory"):
        colmol.run(write(System="ldist=.t., txmode='analysis'", **ASKING), run.path, overwrite=True)


def test_a_mistake_in_an_analysis_leaves_only_that_out(write, tmp_path):
    path = write(
        System="ldist=.t., lstatic=.t.", Static="lenergydf=.t.", EnergyDF="rmux=3", **ASKING
    )
    with pytest.warns(colmol.InputWarning, match="rmux.*rmax.*lenergydf is left out"):
        assert list(colmol.run(path, tmp_path / "run.zarr").analyses) == ["total_energy"]
