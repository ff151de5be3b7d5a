"""PDB, mmCIF, MOL2 and SDF."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol import Cell, InputError, InputWarning, Topology, open_trajectory
from colmol.analysis.particles.selection import select_atoms
from colmol.io.frames import trajectory_from

gemmi = pytest.importorskip("gemmi")

WATERS = Topology(
    name=["O", "H1", "H2", "O", "H1", "H2", "CL"],
    element=[8, 1, 1, 8, 1, 1, 17],
    mass=[15.999, 1.008, 1.008] * 2 + [35.45],
    charge=[-0.8, 0.4, 0.4] * 2 + [-1],
    bonds=[[0, 1], [0, 2], [3, 4], [3, 5]],
)
POSITION = np.random.default_rng(0).uniform(-9, 9, (3, 7, 3))
ACETATE = """acetate
  by hand

  4  3  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 C   0  0
    1.5000    0.0000    0.0000 C   0  0
    2.1000    1.1000    0.0000 O   0  0
    2.1000   -1.1000    0.0000 O   0  5
  1  2  1  0
  2  3  2  0
  2  4  1  0
M  END
$$$$
"""
CHLORIDE = """# a comment
@<TRIPOS>MOLECULE

2 1
SMALL
USER_CHARGES
@<TRIPOS>ATOM
 7 CA  0 0 0    c3 5 ALA5  0.25
 9 CL1 1.8 0 0  Cl 5 ALA5 -0.25
@<TRIPOS>BOND
 1 7 9 1
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(cell, atoms=WATERS, position=POSITION):
    by_frame = {"position": position, "cell": np.array([cell.vectors] * len(position))}
    return trajectory_from(atoms, by_frame, reduced=False, cell_shape=cell.shape)


def atom(serial, name, residue, x, tail="", place=" "):
    return f"HETATM{serial:5} {name:4}{place}{residue:10}   {x:8.3f}{0:8.3f}{0:8.3f}{tail:>26}\n"


def opened(name, text):
    Path(name).write_text(text)
    return open_trajectory(name)


def bond_set(bonds):
    return set(map(frozenset, np.asarray(bonds).tolist()))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("a.pdb", Cell.triclinic(20, 21, 22, 70, 80, 115)),
        ("a.pdb", Cell()),
        ("a.cif", Cell.octahedron(30)),
        ("a.mol2", Cell.dodecahedron(30)),
        ("a.sdf", Cell()),
    ],
)
def test_round_trip(name, cell):
    assert colmol.convert(frames(cell), name) == 3
    found = open_trajectory(name)
    assert_allclose(found.position, POSITION, atol=5.1e-4)
    assert_allclose(found.cell[-1], cell.vectors, atol=1e-4)
    for column in ("element", "mass", "molecule", *["charge"] * (name in ("a.mol2", "a.sdf"))):
        assert_array_equal(found[column], getattr(WATERS, column))
    assert_array_equal(found.bond, WATERS.bonds)
    if name != "a.sdf":
        assert found.residue_name.values.tolist() == ["HOH"] * 6 + ["CL"]
    if name in ("a.pdb", "a.cif"):
        last = [site.atom.pos.tolist() for site in gemmi.read_structure(name)[2].all()]
        assert_allclose(last, POSITION[2], atol=5.1e-4)


def test_a_protein_has_the_bonds_and_residues_that_openmm_gives_it():
    app = pytest.importorskip("openmm.app")
    lines = (files("openmm.app") / "data/test.pdb").read_text().splitlines(keepends=True)
    end = next(i for i, line in enumerate(lines) if "HOH" in line) + 30
    found = opened("a.pdb", "".join(lines[:end]))
    theirs = app.PDBFile("a.pdb").topology
    assert bond_set(found.bond) == bond_set([[a.index, b.index] for a, b in theirs.bonds()])
    assert_array_equal(found.element, [x.element.atomic_number for x in theirs.atoms()])
    second = [x.residue.index == 1 for x in theirs.atoms()]
    colmol.convert("a.pdb", "a.zarr")
    assert_array_equal(select_atoms(open_trajectory("a.zarr"), "residue 1"), second)
    colmol.convert("a.zarr", "b.cif")
    assert app.PDBxFile("b.cif").topology.getNumBonds() == theirs.getNumBonds()
    gemmi.read_structure("a.pdb").make_mmcif_document().write_file("c.cif")
    for copy in map(open_trajectory, ("b.cif", "c.cif")):
        for name in ("name", "bond", "residue", "residue_name", "residue_id", "chain_id"):
            assert_array_equal(copy[name], found[name])


def test_the_habits_of_simulation_programs():
    text = "CRYST1   10.000   10.000   10.000  90.00  90.00  90.00\n"
    for i, (number, x) in enumerate([(9999, 0.2), (0, 3), (9999, 6)]):
        for k, (name, shift) in enumerate([("OH2", 0), ("H1", -1), ("MW", 0.1)]):
            text += atom(3 * i + k, name, f"TIP4 {number:4}", (x + shift) % 10)
    found = opened("a.pdb", text + atom(9, "SOD", "SOD  A000", 7.5, "1+"))
    assert found.element.values.tolist() == [8, 1, 0] * 3 + [11]
    assert found.bond.values.tolist() == [[0, 1], [3, 4], [6, 7]]
    assert found.molecule.values.tolist() == found.residue.values.tolist() == [*np.arange(10) // 3]
    assert found.residue_id.values[::3].tolist() == [9999, 0, 9999, 10000]
    assert (found.residue_name[0], found.charge[9]) == ("TIP4", 1)


def test_conect_records_describe_a_ligand_and_only_one_location_counts():
    sites = [("C1", 0, " "), ("C2", 1.5, "A"), ("C2", 1.6, "B"), ("C3", 2.9, " ")]
    text = "".join(atom(i + 1, n, "LIG A   1", x, "C  ", at) for i, (n, x, at) in enumerate(sites))
    with pytest.warns(InputWarning, match="1 atoms in further alternative"):
        found = opened("a.pdb", text + "CONECT    1    2    3    4\n")
    assert found.position.values[0, :, 0].tolist() == [0, 1.5, 2.9]
    assert found.bond.values.tolist() == [[0, 1], [0, 2]]


def test_more_atoms_than_five_digits_count():
    n = 100_002
    atoms = Topology(
        name=np.full(n, "AR"),
        mass=39.95,
        element=18,
        bonds=[[5, n - 1], [n - 2, n - 1]],
        residue=np.arange(n) // 9,
    )
    colmol.convert(frames(Cell(), atoms, np.zeros((1, n, 3))), "a.pdb")
    found = open_trajectory("a.pdb")
    assert_array_equal(found.bond, atoms.bonds)
    assert_array_equal(found.residue_id, atoms.residue + 1)


@pytest.mark.parametrize("name", ["a.pdb", "a.mol2", "a.sdf"])
def test_a_last_frame_that_is_cut_short_is_skipped(name):
    colmol.convert(frames(Cell()), name)
    text = Path(name).read_text()
    start = text.rindex("\n", 0, text.rindex(f"{POSITION[2, 4, 0]:.4f}"[:4]))
    with pytest.warns(InputWarning, match="cut short"):
        assert opened(name, text[:start]).sizes["frame"] == 2


def test_a_setup_is_saved_with_its_molecules_as_residues():
    setup = colmol.build({"tip4p2005": 30}, cutoff=4)
    colmol.save(setup, "a.pdb")
    summary = colmol.info("a.pdb")
    assert (summary["atoms"], summary["residues"], summary["molecules"]) == (120, 30, 30)
    assert summary["density"] == pytest.approx(setup.system.density, rel=1e-3)
    with pytest.raises(InputError, match="exists already"):
        colmol.save(setup, "a.pdb")
    with pytest.raises(InputError, match="has no force field"):
        colmol.load("a.pdb")


def test_bond_orders_and_formal_charges_survive_conversion():
    assert opened("a.sdf", ACETATE).charge.values.tolist() == [0, 0, 0, -1]
    colmol.convert("a.sdf", "b.mol2")
    colmol.convert("b.mol2", "c.sdf")
    assert "  2  3  2  0\n  2  4  1  0\nM  CHG  1   4  -1\n" in Path("c.sdf").read_text()
    colmol.convert("a.sdf", "d.zarr")
    with pytest.warns(InputWarning, match="orders of 3 bonds are not known"):
        colmol.convert("d.zarr", "e.sdf")


def test_different_records_are_the_molecules_of_one_frame():
    found = opened("a.mol2", CHLORIDE + CHLORIDE.replace("CL1", "BR1").replace("Cl", "Br"))
    assert found.position.shape == (1, 4, 3) and found.element.values.tolist() == [6, 17, 6, 35]
    assert found.molecule.values.tolist() == found.residue.values.tolist() == [0, 0, 1, 1]
    assert (found.residue_name[0], found.residue_id[0], found.charge[3]) == ("ALA", 5, -0.25)


def test_a_large_molecule_takes_v3000():
    atoms = Topology(name=np.full(1000, "Cl"), mass=35.45, element=17, charge=-1, bonds=[[0, 999]])
    position = np.arange(3000.0).reshape(1, -1, 3)
    colmol.convert(frames(Cell(), atoms, position), "a.sdf")
    found = open_trajectory("a.sdf")
    assert "V3000" in Path("a.sdf").read_text() and found.charge.sum() == -1000
    assert_array_equal(found.position, position)
    assert_array_equal(found.bond, atoms.bonds)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.pdb", "HEADER\n", "no ATOM"),
        ("a.pdb", "TITLE\n" + atom(1, "O", "HOH", 1).replace("1.000", "1,000"), ":2: expected a"),
        ("a.pdb", atom(1, "O", "HOH", 1)[:50], ":1: this line ends before column 54"),
        ("a.pdb", "END\n".join(atom(1, x, "HOH", 1) for x in "ON"), ":3: the atoms of this model"),
        ("a.cif", "data_a\n_cell.length_a 3\n", "found 0"),
        ("a.cif", "data_a\nloop_\n_a.b\n_a.c\n1\n", ":2: this is no valid CIF"),
        ("a.mol2", CHLORIDE.replace("7 9", "7 8"), ":11: expected 'id atom"),
        ("a.mol2", CHLORIDE.replace("2 1\n", "3 1\n"), "announces 3 lines of ATOM, but 2"),
        ("a.sdf", ACETATE.replace("1.5000", "1.5o00"), ":6: expected a coordinate"),
        ("a.sdf", ACETATE.replace("  4  3", "  4  2"), ":11: this is a bond beyond"),
    ],
)
def test_bad_files(name, text, message):
    with pytest.raises(InputError, match=message):
        opened(name, text).load()


@pytest.mark.parametrize(
    ("name", "dataset", "message"),
    [
        ("a.pdb", frames(Cell(), position=POSITION * 1000), "beyond a PDB file's range"),
        ("a.cif", frames(Cell.orthorhombic(9)).cumsum("frame"), "has one cell"),
        ("a.mol2", frames(Cell()).assign(present=(("frame", "atom"), np.eye(3, 7) > 0)), "lacks"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(name, dataset, message):
    with pytest.raises(InputError, match=message):
        colmol.convert(dataset, name)
    assert not list(Path().iterdir())
