from pathlib import Path

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.io.store import series
from colmol.io.trajectory import open_trajectory

UPRIGHT = "pp pp pp\n0 10\n0 11\n0 12"
TILTED = "xy xz yz pp pp pp\n-3 12 2\n0 12 -3\n0 12 1"
VECTORS = [[10, 0, 0], [2, 11, 0], [-3, 1, 12]]


@pytest.fixture(autouse=True)
def small_chunks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(series, "CHUNK_BYTES", 200)


def frame(columns, rows, step=0, box=UPRIGHT):
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {box}\n"
    return head + f"ITEM: ATOMS {columns}\n" + "".join(f"{row}\n" for row in rows)


def opened(*frames, **options):
    Path("a.lammpstrj").write_text("".join(frames))
    return open_trajectory("a.lammpstrj", **options)


FRAME = frame("id type x y z", ["2 1 4.00 5.00 6.00", "1 2 1.00 2.00 13.25"])


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize("box", [UPRIGHT, TILTED], ids=["upright", "tilted"])
@pytest.mark.parametrize("style", ["", "s", "u", "su"])
def test_mdanalysis_reads_the_same(style, box):
    mda = pytest.importorskip("MDAnalysis")
    random = np.random.default_rng(0)
    columns = f"z{style} vx vy vz type id c_pe x{style} y{style} fx fy fz"
    row = "%f %f %f %f %d %d 0.5 %f %f %f %f %f"

    def rows():
        ids = random.permutation(4) + 1
        return [row % (*random.random(4), 1 + i % 2, i, *random.random(5)) for i in ids]

    found = opened(*(frame(columns, rows(), 10 * i, box) for i in range(3))).load()
    universe = mda.Universe("a.lammpstrj", format="LAMMPSDUMP")
    assert found.name.values.tolist() == universe.atoms.types.tolist()
    for i, step in enumerate(universe.trajectory):
        np.testing.assert_allclose(found.cell[i], step.triclinic_dimensions, atol=1e-4)
        np.testing.assert_allclose(found.position[i], step.positions, atol=1e-4)
        np.testing.assert_allclose(found.velocity[i], step.velocities, atol=1e-6)
        np.testing.assert_allclose(found.force[i], step.forces, atol=1e-6)
        assert found.step[i] == step.data["step"]


def test_columns_by_atom():
    rows = ["30 7 5 C -1 12 0 0 0", "10 0 2 W 0 18 0 0 0", "20 7 5 C 0.5 12 0 0 0"]
    found = opened(
        "ITEM: UNITS\nlj\nITEM: TIME\n0.5\n", frame("id mol type element q mass x y z", rows)
    )
    assert found.name.values.tolist() == ["W", "C", "C"] and found.type.values.tolist() == [2, 5, 5]
    assert found.molecule_id.values.tolist() == [-1, 7, 7]
    assert found.molecule_type.values.tolist() == ["", "C2", "C2"]
    assert found.charge.values.tolist() == [0, 0.5, -1] and found.mass[0] == 18
    assert found.time.item() == 0.5 and found.position.units == "1" and "present" not in found


def test_scaled_positions_start_from_the_corner_of_the_box():
    box = "abc origin pp pp pp\n10 0 0 -5\n2 11 0 1\n-3 1 12 0"
    found = opened(frame("xs ys zs", ["0.5 0 1"], box=box))
    assert found.cell.values.tolist() == [VECTORS]
    assert found.position.values.tolist() == [[[-3, 2, 12]]]


@pytest.mark.parametrize(("columns", "row"), [("ix iy iz", "1 0 -2"), ("xu yu zu", "17 0 -21")])
def test_images_from_flags_or_from_unwrapped_positions(columns, row):
    found = opened(frame(f"id x y z {columns}", [f"1 1 2 3 {row}"], box=TILTED))
    assert found.position.values.tolist() == [[[1, 2, 3]]]
    assert found.image.values.tolist() == [[[1, 0, -2]]]


def test_atoms_come_and_go():
    lists = [["5 1 5 0 0", "2 1 2 0 0"], ["5 1 5 0 0", "3 2 3 0 0"], [], ["2 1 2 0 0"]]
    frames = [frame("id type x y z", rows) for rows in lists]
    found = opened(*frames)
    expected = [[2, np.nan, 5], [np.nan, 3, 5], [np.nan] * 3, [2, np.nan, np.nan]]
    np.testing.assert_array_equal(found.position[..., 0], expected)
    np.testing.assert_array_equal(found.present, ~np.isnan(expected))
    assert found.type.values.tolist() == [1, 2, 1]
    Path("six.vsf").write_text("atom 0:5 name A\n")
    assert np.flatnonzero(opened(*frames, structure="six.vsf").present[0]).tolist() == [1, 4]
    Path("four.vsf").write_text("atom 0:3 name A\n")
    with pytest.raises(InputError, match="ids from 2 to 5, but the structure has 4"):
        opened(*frames, structure="four.vsf")


def test_a_part_whose_ids_do_not_fit_the_structure_gives_a_warning():
    Path("a.vsf").write_text("atom 0:1 resid 1\natom 2:3 resid 2\natom 4 name W\n")
    opened(frame("id mol x y z", ["3 7 0 0 0", "4 7 1 0 0"]), structure="a.vsf")
    with pytest.warns(InputWarning, match="not the structure's"):
        opened(frame("id mol x y z", ["4 7 0 0 0", "5 7 1 0 0"]), structure="a.vsf")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("pp\n", "ff\n", "not periodic"), ("2 1 4", "2 2 4", "type changes")],
)
def test_what_the_dataset_cannot_hold_gives_a_warning(old, new, message):
    with pytest.warns(InputWarning, match=message):
        opened(FRAME.replace(old, new), FRAME)


def test_a_last_frame_cut_anywhere_is_skipped():
    for length in range(1, len(FRAME) - 1):
        with pytest.warns(InputWarning, match=r"lammpstrj:12: the last frame is cut short"):
            assert opened(FRAME, FRAME[:length]).sizes["frame"] == 1
    assert opened(FRAME, FRAME[:-1]).position.values[:, 0, 2].tolist() == [13.25] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.00", "five", "21: expected an atom's 'id type x y z'"),
        (" 5.00", "", "21: expected an atom's"),
        ("2 1 4", "1 1 4", "22: atom 1 is in this frame twice"),
        ("ATOMS\n2", "ATOMS\n3", "12: this frame has 2 atoms, not the 3"),
        ("ATOMS\n2", "ATOMS\n1", "12: this frame has 2 atoms, not the 1"),
        ("ATOMS\n2", "ATOMS\n2000000000", "15: expected a number of atoms"),
        ("0 11", "11 0", "19: each upper bound"),
        ("x y z", "xu yu zu", "20: the columns are not those"),
        ("OF ATOMS", "OF ENTRIES", "14: expected an ITEM"),
    ],
)
def test_a_damaged_frame_is_reported_with_its_line(old, new, message):
    with pytest.raises(InputError, match=rf"lammpstrj:{message}"):
        opened(FRAME, FRAME.replace(old, new), FRAME).load()
