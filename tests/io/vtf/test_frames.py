import pickle
from pathlib import Path

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.io.store import series
from colmol.io.trajectory import open_trajectory

ATOMS = "atom 0:2 name A\n"
ROWS = "1.00 2.00 3.00\n4.00 5.00 6.00\n7.00 8.00 19.25\n"
POSITION = [[1, 2, 3], [4, 5, 6], [7, 8, 19.25]]
ORDERED = "timestep ordered\npbc 9 9 9\n" + ROWS
INDEXED = "timestep indexed\n2 7.00 8.00 19.25\n0 1.00 2.00 3.00\n"


@pytest.fixture(autouse=True)
def small_chunks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("colmol.io.text.lines.CHUNK_BYTES", 32)
    monkeypatch.setattr(series, "CHUNK_BYTES", 2 * 72)


def opened(content, name="a.vtf", **options):
    Path(name).write_text(content)
    return open_trajectory(name, **options)


def test_every_way_to_begin_an_ordered_frame():
    heads = ["", "t\n", "Coordinates\n", "timestep o\n", "ordered\n", "c ordered # 5\n"]
    found = opened(ATOMS + "".join(head + ROWS for head in heads))
    np.testing.assert_array_equal(found.position, [POSITION] * 6)
    assert found.chunksizes["frame"] == (2, 2, 2) and "present" not in found
    assert found.attrs == {"cell_shape": "none", "cell_origin": "corner", "assumed_masses": True}
    assert found.position.units == found.mass.units == "1"


def test_other_lines_and_user_data_among_the_coordinates():
    frame = "t\ndata x\n 1e0\t+2 3 0.1 0.2\n\n# remark\npbc 5 6 7\n4 5 \\\n6 text\n7 8 .1925D2\n"
    found = opened(ATOMS + frame * 2)
    np.testing.assert_array_equal(found.position, [POSITION] * 2)
    np.testing.assert_array_equal(found.cell, [np.diag([5, 6, 7])] * 2)


def test_subsets_in_any_order():
    found = opened(ATOMS + ORDERED + "i\n" + INDEXED)
    assert found.present.values.tolist() == [[True] * 3, [False] * 3, [True, False, True]]
    np.testing.assert_array_equal(found.position[2], [POSITION[0], [np.nan] * 3, POSITION[2]])


@pytest.mark.parametrize(
    ("layout", "edges"),
    [
        ("5 t r t 6 r t r", [5, 6, 6]),
        ("5 t r 6 t r 7 t r", [5, 6, 7]),
        ("t r 5 t r 6 t r", [5, 6, 6]),
        ("4 t r 5 t r 6", [5, 6]),
        ("t r t 5 r", [0, 5]),
    ],
)
def test_a_box_holds_until_the_next(layout, edges):
    lines = ({"t": "t\n", "r": ROWS}.get(x, f"pbc {x} {x} {x}\n") for x in layout.split())
    assert opened(ATOMS + "".join(lines)).cell.data[:, 0, 0].tolist() == edges


def test_a_vcf_finds_its_structure_and_the_box_in_it():
    Path("run").mkdir()
    with pytest.raises(InputError, match=r"neither a\.vsf nor traject\.vsf.*--structure"):
        opened(ROWS, "run/a.vcf")
    for name, vsf in enumerate(["traject.vsf", "run/traject.vsf", "run/a.vsf"]):
        Path(vsf).write_text(f"unitcell 9 10 11 70 80 115\natom 0:2 name N{name}\n")
        assert open_trajectory("run/a.vcf").name[0] == f"N{name}"
    found = open_trajectory("run/a.vcf", structure="traject.vsf")
    assert found.name[0] == "N0" and found.attrs["cell_shape"] == "triclinic"
    np.testing.assert_array_equal(found.cell[0], Cell.triclinic(9, 10, 11, 70, 80, 115).vectors)


def test_frames_are_read_from_anywhere_and_only_when_used(monkeypatch):
    found = pickle.dumps(opened(ATOMS + ORDERED * 2 + ORDERED.replace("5.00", "5.o0")))
    monkeypatch.chdir("/")
    np.testing.assert_array_equal(pickle.loads(found).position[:2], [POSITION] * 2)
    with pytest.raises(InputError, match=r"a\.vtf:15: expected 'x y z', but found '4.00 5.o0"):
        pickle.loads(found).load()


@pytest.mark.parametrize("frame", [ORDERED, INDEXED], ids=["ordered", "indexed"])
def test_a_last_frame_cut_anywhere_is_skipped(frame):
    for length in range(1, len(frame) - 1):
        with pytest.warns(InputWarning, match="cut short"):
            found = opened(ATOMS + frame * 2 + frame[:length])
        assert found.position.values[:, 2, 2].tolist() == [19.25] * 2
    assert opened(ATOMS + frame * 2 + frame[:-1]).position.values[:, 2, 2].tolist() == [19.25] * 3


def test_a_last_number_that_may_be_cut_is_not_taken_in_silence():
    with pytest.warns(InputWarning, match="its last number, 3.5, may be cut"):
        assert opened(ATOMS + "t\n0 0 1\n0 0 2.25\n0 0 3.5").position[0, 2, 2] == 3.5


def test_a_smaller_last_frame_is_whole_unless_it_begins_like_the_others():
    assert opened(ATOMS + INDEXED * 2 + "i\n0 1 2 3\n").sizes["frame"] == 3
    assert opened(ATOMS + INDEXED + "i\n1 0 0 0\n0 1 2 3\n" + "i\n2 1 2 3\n").sizes["frame"] == 3


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ("t\n1 2 3\n", "7: this ordered frame has only 1 of the 3"),
        ("t\n" + ROWS * 2, "11: this frame has 6 coordinate lines"),
        ("t\n1 2 3\n4 5\n7 8 9\n", "9: expected 'x y z'"),
        ("t\n1 2 3\ninf 5 6\n7 8 9\n", "9: expected coordinates"),
        ("t\n1,5 2 3\n4 5 6\n7 8 9\n", "8: .*decimal point"),
        ("i\n1 0 0 0\n\n1 0 0 0\n", "10: bead 1 is in this frame twice"),
        ("i\n2000000000 0 0 0\n", "8: there is no bead 2000000000"),
        ("i\n0.5 0 0 0\n", "8: expected 'id x y z'"),
        ("atom 3 name B\n", "7: expected coordinates"),
    ],
)
def test_a_damaged_frame_is_reported_with_its_line(frame, message):
    with pytest.raises(InputError, match=rf"a\.vtf:{message}"):
        opened(ATOMS + ORDERED + frame + ORDERED).load()


def test_files_without_a_whole_frame():
    with pytest.raises(InputError, match="holds no frames"):
        opened(ATOMS)
    with pytest.raises(InputError, match="no complete frame: the first has 1 of the 3"):
        opened(ATOMS + "t\n1 2 3\n")


def test_a_file_that_shrinks_after_opening():
    found = opened(ATOMS + ORDERED * 3)
    Path("a.vtf").write_text(ATOMS + ORDERED)
    with pytest.raises(InputError, match="has changed"):
        found.load()
