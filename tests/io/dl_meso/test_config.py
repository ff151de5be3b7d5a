import numpy as np
import pytest
import xarray as xr
from damage import count_refusals

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.dl_meso.config import open_config, write_config

CONFIG = """NAME
       0       1
8.000000 0.000000 0.000000
0.000000 6.000000 0.000000
0.000000 0.000000 4.000000
W 1
1.000000 -2.000000 3.000000
A 2
0.500000 0.250000 0.125000
A 3
7.000000 5.000000 3.500000
"""
FIELD = """title
species 2
A 2 -1 0
W 1 0 1
molecules 1
Dimer
nummols 1
beads 2
A 0 0 0
A 0 0 1
bonds 1
harm 1 2
finish
"""


@pytest.fixture
def written(tmp_path):
    def write(text, name="CONFIG"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("boundary", [0, 1, 2, 3])
@pytest.mark.parametrize("key", [0, 1, 2])
def test_keys_tell_which_lines_there_are(written, monkeypatch, key, boundary):
    monkeypatch.setattr("colmol.io.text.rows._ROWS_AT_ONCE", 1)
    lines = ["", f"{key} {boundary} 2", *(["4 0 0", "0 5 0", "0 0 6"] if boundary else [])]
    for name, index in (("7", 2), ("B", 1)):
        lines += [f"{name} {index}", *(f"{index} {line} 1D-1" for line in range(key + 1))]
    dataset = open_config(written("\n".join(lines) + "\n"))
    assert dataset.name.values.tolist() == ["B", "7"]
    assert dataset.type.values.tolist() == [1, 2]
    assert dataset.molecule_id.values.tolist() == [-1, -1]
    assert dataset.attrs["cell_shape"] == ("orthorhombic" if boundary else "none")
    for line, name in enumerate(["position", "velocity", "force"]):
        assert (name in dataset) == (line <= key)
        if name in dataset:
            assert dataset[name].values.tolist() == [[[1, line, 0.1], [2, line, 0.1]]]


def test_a_field_that_fits_gives_the_molecules(written):
    written(FIELD, "FIELD")
    dataset = open_config(written(CONFIG))
    assert dataset.molecule_type.values.tolist() == ["", "Dimer", "Dimer"]
    assert dataset.charge.values.tolist() == [0, -1, -1]
    with pytest.warns(InputWarning, match="does not fit: bead 3 is W, not A"):
        assert open_config(written(CONFIG.replace("A 3", "W 3"))).sizes["bond"] == 0


def test_gaps_in_the_indices_are_reported(written):
    with pytest.warns(InputWarning, match="3 beads, but their indices reach 9"):
        assert "".join(open_config(written(CONFIG.replace("W 1", "W 9"))).name.values) == "AAW"


def test_a_structure_must_fit(written):
    path = written(CONFIG)
    assert open_config(path, Topology(name=["1", "2", "2"], mass=5.0)).mass[0] == 5
    with pytest.raises(InputError, match="there are 3 beads, not 2"):
        open_config(path, Topology(name=["W", "A"], mass=1.0))
    with pytest.raises(InputError, match="bead 1 is W, not A"):
        open_config(path, Topology(name=["A", "A", "W"], mass=1.0))


def test_the_last_frame_is_written(written, tmp_path):
    last = open_config(written(CONFIG))
    frames = [last.assign(position=last.position + 1), last]
    write_config(xr.concat(frames, "frame", data_vars="minimal").chunk(), tmp_path / "out")
    assert (tmp_path / "out").read_text() == CONFIG


def test_absent_beads_are_left_out(written, tmp_path):
    dataset = open_config(written(CONFIG))
    write_config(dataset.assign(present=(("frame", "atom"), [[1, 0, 1]])), tmp_path / "out")
    assert (tmp_path / "out").read_text().splitlines()[7:] == ["A 2", CONFIG.splitlines()[-1]]


@pytest.mark.parametrize("cell", [Cell(), Cell.triclinic(8, 6, 4, 80, 95, 110)], ids=repr)
def test_cells_come_back(written, tmp_path, cell):
    dataset = open_config(written(CONFIG))
    dataset.cell[0] = cell.vectors
    write_config(dataset, tmp_path / "out")
    back = open_config(tmp_path / "out")
    np.testing.assert_allclose(back.cell[0], cell.vectors, rtol=0, atol=1e-12)
    assert back.attrs["cell_shape"] == cell.shape


def test_placeholders_must_be_filled_in(written, tmp_path):
    write_config(open_config(written(CONFIG)), tmp_path / "out", title="T", box_placeholders=True)
    assert (tmp_path / "out").read_text().startswith("T\n0 1\nx 0 0\n0 y 0\n0 0 z\nW 1\n")
    with pytest.raises(InputError, match="out:3: replace the letters"):
        open_config(tmp_path / "out")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0       1", "3       1", "2: expected a data key"),
        ("0       1", "1       1", "8: expected the three numbers of a velocity, but found 'A 2'"),
        ("6.000000", "0.000000", "5: .* no volume"),
        ("A 2\n", "", "8: expected a bead's name and index"),
        ("A 2", "A 1", "8: bead 1 is listed twice"),
        ("A 2", "A", "8: expected a bead's name and its index"),
        ("0.250000", "0,250000", "9: .* decimal point"),
        ("7.000000 5.000000 3.500000\n", "", "10: the last bead has no position"),
    ],
)
def test_bad_input_names_its_line(written, old, new, message):
    with pytest.raises(InputError, match=f"CONFIG:{message}"):
        open_config(written(CONFIG.replace(old, new)))


def test_damage_is_never_a_crash(written):
    assert count_refusals(open_config, written(CONFIG), 100) > 20
