import numpy as np
import pytest
from damage import count_refusals

from colmol.engine.errors import InputError, InputWarning
from colmol.io.lammps.data import open_data
from colmol.io.trajectory import open_trajectory

DATA = """A dimer, a lone molecule and solvent

4 atoms # in all
1 bonds
2 atom types
1 bond types

0 10 xlo xhi
0 8 ylo yhi
0 6 zlo zhi
1.5 -1 0.5 xy xz yz

Masses

1 1.0 # W
2 2.5

Pair Coeffs # dpd

1 25 4.5
2 25 4.5

Atoms # full

30 7 2 -0.5 3.0 3.5 4.0 0 -1 2 # Dimer
5 0 1 0.0 1.0 1.5 2.0 0 0 0
40 2 1 0.0 4.0 4.5 5.0 0 0 0
20 7 2 0.5 2.0 2.5 3.0 1 0 0 # Dimer

Velocities

40 0.4 0 0
5 0.1 0 0
20 0.2 0 0
30 0.3 0 0

Bonds

1 1 30 20
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "in.data").write_text(text)
        return tmp_path / "in.data"

    return write


def small(heading, *rows, masses="Masses\n\n1 1\n2 3\n"):
    box = "0 5 xlo xhi\n0 5 ylo yhi\n0 5 zlo zhi"
    atoms = "\n".join(rows)
    return f"\n{len(rows)} atoms\n2 atom types\n{box}\n\n{masses}\n{heading}\n\n{atoms}\n"


def test_atoms_come_in_the_order_of_their_ids(written):
    dataset = open_data(written(DATA))
    assert dataset.name.values.tolist() == ["W", "2", "2", "W"]
    assert dataset.molecule_id.values.tolist() == [-1, 7, 7, 2]
    assert dataset.molecule_type.values.tolist() == ["", "Dimer", "Dimer", "W"]
    assert dataset.image.values.tolist() == [[[0, 0, 0], [1, 0, 0], [0, -1, 2], [0, 0, 0]]]
    assert dataset.velocity.values[0, :, 0].tolist() == [0.1, 0.2, 0.3, 0.4]
    assert dataset.bond.values.tolist() == [[2, 1]]
    assert dataset.attrs["cell_shape"] == "triclinic"


def test_any_name_will_do(tmp_path):
    (tmp_path / "system.txt").write_text(DATA)
    assert open_trajectory(tmp_path / "system.txt").encoding["format"] == "lammps-data"


def test_mdanalysis_reads_the_same(written):
    mda = pytest.importorskip("MDAnalysis")
    path = written(DATA)
    dataset, universe = open_data(path), mda.Universe(path, to_guess=())
    atoms = universe.atoms
    np.testing.assert_allclose(dataset.position[0], atoms.positions, atol=1e-6)
    np.testing.assert_allclose(dataset.cell[0], universe.coord.triclinic_dimensions, atol=1e-5)
    np.testing.assert_array_equal(dataset.mass, atoms.masses)
    np.testing.assert_array_equal(dataset.charge, atoms.charges)
    np.testing.assert_array_equal(dataset.type, atoms.types.astype(int))
    np.testing.assert_array_equal(np.sort(dataset.bond), universe.bonds.indices)


@pytest.mark.parametrize("flags", ["", " 0 0 1"])
@pytest.mark.parametrize(
    ("heading", "start", "molecule_id", "charge"),
    [
        ("Atoms", "1 2", -1, 0),
        ("Atoms", "1 2 -0.5", -1, -0.5),
        ("Atoms", "1 9 2", 9, 0),
        ("Atoms", "1 1 2 0.5", 1, 0.5),
        ("Atoms # charge", "1 2 1", -1, 1),
        ("Atoms # bond", "1 1 2", 1, 0),
        ("Atoms # angle/kk", "1 -1 2", -1, 0),
        ("Atoms # molecular", "1 0 2", -1, 0),
    ],
)
def test_styles_by_comment_or_by_columns(written, heading, start, molecule_id, charge, flags):
    dataset = open_data(written(small(heading, f"{start} 1 2 3{flags}")))
    found = [dataset[name].item() for name in ("type", "mass", "molecule_id", "charge")]
    assert found == [2, 3, molecule_id, charge]
    assert dataset.position.values.tolist() == [[[1, 2, 3]]]
    assert ("image" in dataset) == bool(flags)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (small("Atoms", "1 2 1 1 2 3"), "fit the style charge or molecular"),
        (small("Atoms", "1 2 1 1 1 2 3", masses=""), "fit the style full or sphere"),
        (small("Atoms", "1 2 1 2"), "fit the style none of atomic"),
        (small("Atoms # tri", "1 2 0 1 2 3 0 0 1"), "the atom style 'tri' is not among"),
    ],
    ids=["charge", "sphere", "narrow", "tri"],
)
def test_styles_are_not_guessed(written, text, message):
    with pytest.raises(InputError, match=message):
        open_data(written(text))


def test_type_labels(written):
    masses = "Atom Type Labels\n\n1 C\n2 OH\n\nMasses\n\nOH 17\n1 12 # carbon\n"
    dataset = open_data(written(small("Atoms", "1 OH 0 0 0", "2 1 1 1 1", masses=masses)))
    assert dataset.name.values.tolist() == ["OH", "C"]
    assert dataset.type.values.tolist() == [2, 1]
    assert dataset.mass.values.tolist() == [17, 12]


def test_a_cell_may_be_given_by_its_vectors(written):
    box = DATA[DATA.index("0 10 xlo") : DATA.index("\nMasses")]
    text = DATA.replace(box, "9 1 0 avec\n0 8 1 bvec\n1 0 6 cvec\n0 0 0 abc origin\n")
    assert open_data(written(text)).cell.values.tolist() == [[[9, 1, 0], [0, 8, 1], [1, 0, 6]]]


def test_bonded_atoms_without_a_molecule_id_form_a_molecule(written):
    dataset = open_data(written(DATA.replace(" 7 2 ", " 0 2 ")))
    assert dataset.molecule_id.values.tolist() == [-1, 3, 3, 2]


def test_missing_masses_are_reported(written):
    with pytest.warns(InputWarning, match="no section Masses"):
        assert open_data(written(small("Atoms", "1 2 1 2 3", masses=""))).mass.item() == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 atoms", "2000000000 atoms", ":3: it claims 2,000,000,000 atoms"),
        ("4 atoms", "5 atoms", ":29: Atoms has 4 lines, but the header says 5"),
        ("0 8 ylo yhi\n", "", ":11: the header, which follows a title line, lacks 'ylo yhi'"),
        ("0 8 ylo", "0 8,5 ylo", ":9: expected a count or the box"),
        ("1.5 -1 0.5 xy", "1 xy", ":11: expected 3 numbers for 'xy xz yz'"),
        ("2 2.5\n", "1 2.5\n", ":16: type 1 is listed twice"),
        ("40 2 1", "30 2 1", ":27: atom 30 is listed twice"),
        ("40 2 1", "40 2 3", ":27: expected a type from 1 to 2"),
        ("4.0 4.5", "4.0 nan", ":27: expected id, molecule, type, charge, x, y, z"),
        ("5.0 0 0 0", "5.0", ":27: expected 10 fields"),
        ("20 0.2", "5 0.2", ":34: the velocity of atom 5 is listed twice"),
        ("1 1 30 20", "1 1 30 21", ":39: expected only ids that are among the atoms"),
        ("Bonds", "Bands", ": it announces 1 bonds, but has no section Bonds"),
    ],
)
def test_bad_input_names_its_line(written, old, new, message):
    with pytest.raises(InputError, match=f"in.data{message}"):
        open_data(written(DATA.replace(old, new)))


def test_damage_is_never_a_crash(written):
    assert count_refusals(open_data, written(DATA), 100) > 30
