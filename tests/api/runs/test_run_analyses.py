"""Analyses that a run samples as it goes."""

import numpy as np
import pytest
import rigid
import xarray as xr

import colmol
from colmol import Sampled, moves

PAIRS = {"pairs": "A:A", "r_max": 5.0, "bin_width": 0.25}
OPTIONS = {"moves": [moves.Translate(size=3.0)], "seed": 1, "discard": 10, "macrostep": 50}


@pytest.fixture
def spheres():
    return colmol.build_beads({"A": colmol.Bead(radius=1.0)}, {"A": 30}, cell=rigid.cube(12))


def test_the_result_is_that_of_the_frames_that_were_not_kept(spheres, tmp_path):
    asked = {"near": Sampled("rdf", 2, PAIRS), "late": Sampled("rdf", None, PAIRS)}
    few = colmol.run(spheres, tmp_path / "few.zarr", steps=300, analyses=asked, **OPTIONS)
    many = colmol.run(spheres, tmp_path / "many.zarr", steps=300, save_every=2, **OPTIONS)
    assert few.trajectory.sizes["frame"] == 4
    expected, found = colmol.rdf(many.path, start=6, **PAIRS), few.analyses["near"]
    np.testing.assert_array_equal(found["g"], expected["g"])
    assert found["g_error"].values.mean() == pytest.approx(
        expected["g_error"].values.mean(), rel=0.3
    )
    assert (found.attrs["frames"], few.analyses["late"].attrs["frames"]) == (145, 3)
    np.testing.assert_array_equal(xr.open_zarr(few.path, group="analyses/near")["g"], found["g"])


def test_a_resumed_run_gives_the_same_bits(spheres, tmp_path):
    asked = {"near": Sampled("rdf", 1, PAIRS)}
    whole = colmol.run(spheres, tmp_path / "whole.zarr", steps=120, analyses=asked, **OPTIONS)
    colmol.run(spheres, tmp_path / "parts.zarr", steps=11, analyses=asked, **OPTIONS)
    colmol.resume(tmp_path / "parts.zarr", steps=57)
    parts = colmol.resume(tmp_path / "parts.zarr", steps=120)
    assert parts.analyses["near"].identical(whole.analyses["near"])


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (Sampled("rfd", 1), "'rfd'.*rdf"),
        (Sampled("rdf", 0, PAIRS), "every=0"),
        (Sampled("rdf", 1, PAIRS | {"r_max": 7.0}), "beyond half the cell"),
        (Sampled("rdf", 1, PAIRS | {"width": 1}), "no option 'width'"),
    ],
)
def test_a_wrong_request_stops_the_run_before_it_starts(spheres, tmp_path, request_, message):
    with pytest.raises(colmol.InputError, match=f"the analysis 'x': .*{message}"):
        colmol.run(spheres, tmp_path / "run.zarr", analyses={"x": request_}, **OPTIONS)
    assert not (tmp_path / "run.zarr").exists()


def test_residues_are_found_from_the_bonds():
    from colmol.analysis.particles.selection import select_atoms
    from colmol.io.frames import trajectory_from

    # Glycylglycine with some of its hydrogens, and an oxygen.
    element = [7, 6, 6, 8, 7, 6, 6, 8, 8, 8, 1, 1, 1, 1, 1]
    bonds = [(0, 1), (1, 2), (2, 3), (2, 4), (4, 5), (5, 6), (6, 7), (6, 8)]
    bonds += [(1, 10), (1, 11), (5, 12), (5, 13), (4, 14)]
    topology = colmol.Topology(name=["X"] * 15, mass=1.0, element=element, bonds=bonds)
    atoms = trajectory_from(topology, {}, reduced=False)
    assert np.flatnonzero(select_atoms(atoms, "residue 1")).tolist() == [4, 5, 6, 7, 8, 12, 13, 14]
    assert np.flatnonzero(select_atoms(atoms, "not residue 0 to 1")).tolist() == [9]
