"""The text files of GROMACS, CHARMM and Amber, and other records in columns."""

import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose
from text_samples import SAMPLES, read_sample, write_sample

from colmol.engine.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")


@pytest.fixture
def read(tmp_path):
    def changed(name, old="", new=""):
        assert old in SAMPLES[name]
        (path := write_sample(tmp_path, name)).write_text(SAMPLES[name].replace(old, new, 1))
        return read_sample(path)

    return changed


def test_mdanalysis_reads_the_same(read, tmp_path):
    gro = read("a.gro", "2.01250", "2.01250 0 0 0.25 0 -0.5 0.125")
    theirs = MDAnalysis.Universe(tmp_path / "a.gro", to_guess=()).trajectory.ts
    assert_allclose(gro["position"][0], theirs.positions, atol=1e-5)
    assert_allclose(gro["velocity"][0], theirs.velocities, atol=1e-5)
    assert_allclose(gro["cell"][0], theirs.triclinic_dimensions, atol=1e-4)

    amber, theirs = read("a.prmtop"), MDAnalysis.Universe(tmp_path / "a.prmtop", to_guess=()).atoms
    assert_allclose([amber["mass"], amber["charge"]], [theirs.masses, theirs.charges], atol=1e-6)
    assert amber["bonds"] == theirs.bonds.indices.tolist()

    frames = read("a.mdcrd")
    theirs = MDAnalysis.Universe(tmp_path / "a.psf", tmp_path / "a.mdcrd", to_guess=()).trajectory
    assert_allclose(frames["position"], [frame.positions for frame in theirs], atol=1e-5)
    assert_allclose(frames["cell"], [np.diag(theirs[0].dimensions[:3])] * 2)


@pytest.mark.parametrize("segment", ["ION", "   "])
def test_the_wide_columns_of_a_psf_keep_whole_masses(read, segment):
    found = read("a.psf", "ION", segment)
    assert found["mass"] == [15.9994, 1.008, 1.008, 22.9898]
    assert found["charge"] == [-0.834, 0.417, 0.417, 1]
    assert found["bonds"] == [[0, 1], [0, 2]]


def test_a_gro_box_may_run_together_and_some_atoms_may_lack_velocities(read):
    found = read("a.gro", "   1.85000   1.92500", "1000.850001000.92500")
    assert_allclose(np.diag(found["cell"][0]), [10008.5, 10009.25, 20.125])
    with pytest.warns(InputWarning, match="a.gro:4: this atom has no velocity"):
        assert "velocity" not in read("a.gro", "  1.0820  0.2500 -0.6250")


def test_placeholders_for_coordinates_give_no_bonds(tmp_path):
    rows = "    1SOL     OW    1   0.000   0.000   0.000\n" * 60
    (tmp_path / "a.gro").write_text(f"title\n60\n{rows}5 5 5\n")
    with pytest.warns(InputWarning, match="on top of each other"):
        assert read_sample(tmp_path / "a.gro")["bond"] == []


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.gro", "    3\n", "    2\n", ":5: expected the box"),
        ("a.gro", "2.01250\n", "2.01250\nnext\n2\n", ":8: this frame has 2 atoms, but the first"),
        ("a.gro", "   0.221", "********", ":4: expected a number in columns 21 to 28"),
        ("a.psf", "2         1         3\n\n", "2\n\n", ":12: this announces 2 bonds, but 2 ids"),
        ("a.psf", "1         3\n\n", "1         5\n\n", ":13: a bond names atom 5"),
        ("a.psf", "4 ION", "3 ION", ":10: two atoms have the id 3"),
        ("a.prmtop", "O   H1  H2", "O   H1", ":11: ATOM_NAME has 2 values, but POINTERS .* 3"),
        ("a.prmtop", "       6       1", "       9       1", ":29: .* bond, number 2,"),
        ("a.mdcrd", "   6.125", "", ":3: expected 2 numbers of 8 columns each, for 4 atoms"),
        ("a.pdb", "HETATM    4", " HETATM    4", ":7: a record's name must be in capitals"),
        ("prepared.pdb", "   4.500", "     nan", ":7: expected a number in columns 31 to 38"),
        ("v3000.mol", "V30 2 H", "V30 1 H", ":9: two atoms have the number 1"),
    ],
)
def test_bad_input_names_its_line(read, name, old, new, message):
    with pytest.raises(InputError, match=name + message):
        read(name, old, new)
