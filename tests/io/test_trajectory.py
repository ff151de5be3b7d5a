import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.io.store import series
from colmol.io.trajectory import open_trajectory


def frame(x, box="10 11 12 90 90 90\n", second_type=2):
    return f"2\n{box}1 O {x} 0.0 0.0 1 2\n2 H {x} 1.0 0.0 {second_type} 1\n"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "CHUNK_BYTES", 2 * 48)

    def write(*frames, key=None):
        if key is not None:
            (tmp_path / "tinker.key").write_text(key)
        (tmp_path / "run.arc").write_text("".join(frames))
        return tmp_path / "run.arc"

    return write


def test_an_archive_is_lazy_and_in_chunks_of_frames(archive):
    path = archive(*(frame(x + 0.5, f"{10 + x} 11 12 90 90 90\n") for x in range(4)), frame("oops"))
    trajectory = open_trajectory(path)
    assert trajectory.chunksizes["frame"] == (2, 2, 1)
    assert trajectory.position[:4, 1, 0].values.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert trajectory.cell[:4, 0, 0].values.tolist() == [10, 11, 12, 13]
    assert trajectory.name.values.tolist() == ["O", "H"] and trajectory.bond.shape == (1, 2)
    with pytest.raises(InputError, match=r"run\.arc:19: "):
        trajectory.position.load()


def test_a_last_frame_that_is_cut_is_skipped(archive):
    for end in range(1, len(frame(1.0)) - 1, 4):
        with pytest.warns(InputWarning, match=r"run\.arc:5: the last frame is cut short"):
            assert open_trajectory(archive(frame(0.0), frame(1.0)[:end])).sizes["frame"] == 1


def test_the_key_file_gives_the_cell_or_its_shape(archive):
    boxless = open_trajectory(archive(frame(0.0, ""), frame(1.0, ""), key="a-axis 9\n"))
    np.testing.assert_array_equal(boxless.cell, [9 * np.eye(3)] * 2)
    frames = (frame(0.0, f"{a} {a} {a} 90 90 90\n") for a in (10, 12))
    shaped = open_trajectory(archive(*frames, key="octahedron\n"))
    np.testing.assert_allclose(shaped.cell, [Cell.octahedron(a).vectors for a in (10, 12)])
    assert shaped.attrs["cell_shape"] == "octahedron"


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("1\n9 9 9 90 90 90\n1 O 0.0 0.0 0.0 1\n", "has 1 atoms, not 2"),
        (frame(0.0, second_type=3), "other atom types"),
        (frame(0.0, ""), "box line"),
        (frame(0.0), "not that of the octahedron"),
    ],
)
def test_a_frame_that_does_not_belong_is_refused(archive, second, message):
    path = archive(frame(0.0, "9 9 9 90 90 90\n"), second, key="octahedron\n")
    with pytest.raises(InputError, match=rf"run\.arc:[5-7]: this frame .*{message}"):
        open_trajectory(path).load()


def test_a_structure_replaces_atoms_and_bonds(archive, tmp_path):
    structure = tmp_path / "salt.xyz"
    structure.write_text("2\n1 Na 0.0 0.0 0.0 7\n2 Cl 3.0 0.0 0.0 8\n")
    trajectory = open_trajectory(archive(frame(0.5)), structure=structure)
    assert trajectory.name.values.tolist() == ["Na", "Cl"] and trajectory.sizes["bond"] == 0
    assert trajectory.position[0, 0, 0] == 0.5
    structure.write_text("1\n1 Na 0.0 0.0 0.0 7\n")
    with pytest.raises(InputError, match="it has 1 atoms"):
        open_trajectory(archive(frame(0.5)), structure=structure)


@pytest.mark.parametrize(("name", "message"), [("a.zarr", "no such store"), ("a.arc", "no such")])
def test_a_missing_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        open_trajectory(tmp_path / name)
