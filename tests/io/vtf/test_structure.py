from pathlib import Path

import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.io.trajectory import read_structure
from colmol.io.vtf.writing import write_vsf

FIELD = "title\n\nspecies 2\nW 3.0 0.0 1\nNa 2.0 1.0 1\n\nclose\n"


@pytest.fixture(autouse=True)
def small_chunks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("colmol.io.text.lines.CHUNK_BYTES", 16)


def read(content, name="a.vsf"):
    Path(name).write_text(content)
    return read_structure(name)


def test_lists_ranges_and_defaults_as_they_stand():
    found = read(
        "  # remark\n\nATOM 1 Name B q -1\nd n W m 2\n3,5:6 n C r 0.5 user name Z\n"
        "default charge 0.5\na 8 \\\n  name \\\nB # remark\natom 5 mass 1.5D0\n"
    )
    assert "".join(found.name) == "XBWCWCCWB"
    assert found.mass.tolist() == [1, 1, 2, 2, 2, 1.5, 2, 2, 2]
    assert found.charge.tolist() == [0, -1, 0, 0, 0, 0, 0, 0.5, 0.5]
    assert found.type.tolist() == [4, 2, 1, 3, 1, 3, 3, 1, 2]
    assert set(found.molecule_id) == {-1} and set(found.molecule_type) == {""}


def test_molecules_come_from_bonds_where_there_is_no_resid():
    found = read("atom 0:6 name A\nbond 1::3, 2:1\nb 6: 5,\\\n5:6\n")
    assert found.bonds.tolist() == [[1, 2], [2, 3], [5, 6]]
    assert found.molecule_id.tolist() == [-1, 1, 1, 1, -1, 2, 2]
    assert found.molecule_type.tolist() == ["", "A3", "A3", "A3", "", "A2", "A2"]


def test_resids_with_gaps_and_names_from_resname_or_segid():
    found = read("0 resid 70 segid S\n1 resid 3\n2 resid 3 res R s S\n3 resid 0\n4 resid 0 res Z\n")
    assert found.molecule_id.tolist() == [70, 3, 3, -1, 0]
    assert found.molecule_type.tolist() == ["S", "R", "R", "", "Z"]
    assert found.molecule.tolist() == [2, 1, 1, 3, 0]


def test_numbered_names_leave_the_formula_to_the_species():
    found = read("atom 0:1 type mon name 1\natom 2 type end name 2\nbond 0::2\n")
    assert found.name.tolist() == ["1", "1", "2"] and set(found.molecule_type) == {"endmon2"}


@pytest.mark.parametrize("folder", ["run", "."])
def test_a_field_is_used_only_if_some_type_lacks_a_value(folder):
    Path("run").mkdir()
    Path(folder, "FIELD").write_text(FIELD)
    lacking = read("default name W m 9 q 0\n1 name Na\n2 name K m 4\n", "run/a.vsf")
    assert (lacking.mass.tolist(), lacking.charge.tolist()) == ([3, 2, 4], [0, 1, 0])
    complete = read("default name W m 9 q 0\n1 name Na m 8 q 0\n", "run/a.vsf")
    assert complete.mass.tolist() == [9, 8]


@pytest.mark.parametrize(
    ("line", "message"), [("atom 0 mas 2", "a.vsf:2: the keyword 'mas'"), ("1 res B", "A and B")]
)
def test_warnings(line, message):
    with pytest.warns(InputWarning, match=message):
        read(f"atom 0:1 resname A resid 1\n{line}\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("atom 1999999999 name A", "too many"),
        ("bond 0::1999999999", "too many"),
        ("atom 99999999999999999999999", "ids such as"),
        ("atom 3:1 name A", "ids such as"),
        ("atom -1 name A", "ids such as"),
        ("atom 1 resname M 1", "each have a value"),
        ("atom 1 mass -1", "each have a value"),
        ("atom 1 mass 1,5", "decimal point"),
        ("atom 1 name", "each have a value"),
        ("bond 1:1", "different beads"),
        ("bond 0 1", "different beads"),
        ("bond 0:3", "bead 3, but the last bead is 2"),
        ("pbc 1 2", "three lengths"),
        ("pbc 1 2 -3", "positive"),
        ("what is this", "an atom, bond"),
    ],
)
def test_a_bad_line_is_named(line, message):
    with pytest.raises(InputError, match=rf"a\.vsf:3: .*{message}"):
        read(f"atom 0:2 \\\nname A\n{line}\n")


def test_the_files_type_numbers_and_elements_are_kept_and_written(tmp_path):

    (tmp_path / "a.vsf").write_text("atom 0 name A type 4\natom 1 name B t 0 a 8\natom 2 name C\n")
    write_vsf(read_structure(tmp_path / "a.vsf"), tmp_path / "b.vsf")
    for name in ("a.vsf", "b.vsf"):
        found = read_structure(tmp_path / name)
        assert found.type.tolist() == [4, 0, 5] and found.element.tolist() == [0, 8, 0]
        assert found.mass.tolist() == [1, 15.999, 1]
