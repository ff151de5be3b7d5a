import pytest
from damage import count_refusals

from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.io.dl_meso.field import read_field, read_species

FIELD = """
SPECIES 3 name mass charge
W 1.0 0.0 2 0
H 1.5D0 -1 0
T 2 0.5 1

molecule 2
Soap
nummols 2
beads 2
H 0 0 0
T 0 0 1
bonds 1
harm 1 2 4.0 0.5
no isomer
finish
Rod
beads 3
T 0 0 0
T 0 0 1
T 0 0 2
nummols 1
bonds 2
harm 1 2
harm 3 2
angles 1
cos 1 2 3 20
finish

interactions 1
W W dpd 25 1 4.5
close
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "FIELD").write_text(FIELD)
    return tmp_path / "FIELD"


def test_unbonded_beads_come_before_the_molecules(path):
    topology = read_field(path)
    assert "".join(topology.name) == "WWTHTHTTTT"
    assert topology.type.tolist() == [1, 1, 3, 2, 3, 2, 3, 3, 3, 3]
    assert topology.molecule_id.tolist() == [-1, -1, -1, 1, 1, 2, 2, 3, 3, 3]
    assert topology.molecule_type.tolist() == [""] * 3 + ["Soap"] * 4 + ["Rod"] * 3
    assert topology.bonds.tolist() == [[3, 4], [5, 6], [7, 8], [9, 8]]
    assert (topology.mass[3], topology.charge[3]) == (1.5, -1)


def test_species_need_nothing_but_their_section(path):
    path.write_text(FIELD.replace("nummols 2", "nummols MANY"))
    assert read_species(path) == {"W": (1, 0), "H": (1.5, -1), "T": (2, 0.5)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("nummols 2", "nummols MANY", r"FIELD:9: the number of Soap molecules .* not 'MANY'"),
        ("nummols 2", "nummols 2000000000", "FIELD:9: the number of Soap"),
        ("nummols 2", f"nummols {MOST_ATOMS}", f"add up to {2 * MOST_ATOMS + 6:,} beads"),
        ("H 0 0 0", "Q 0 0 0", "FIELD:11: 'Q' is none of the species W, H, T"),
        ("harm 1 2 4.0", "harm 1 3 4.0", "FIELD:14: a bond needs two of the molecule's 2"),
        ("H 1.5D0", "H 1,5", "FIELD:4: species 2 of 3 needs"),
        ("T 2 0.5", "W 2 0.5", "FIELD:5: the species W is listed twice"),
        ("SPECIES 3", "SPECIES 2", "FIELD:5: a species beyond the 2"),
        ("molecule 2", "molecule 1", "FIELD:22: a molecule beyond the 1"),
        ("angles 1", "angles 2", "FIELD:28: Rod has fewer lines"),
        ("no isomer", "rigid 1", "FIELD:15: .* not 'rigid'"),
        ("SPECIES", "kinds", "ends before the section 'species'"),
    ],
)
def test_bad_input_names_its_line(path, old, new, message):
    path.write_text(FIELD.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_field(path)


def test_damage_is_never_a_crash(path):
    assert count_refusals(read_field, path, 200) > 50
