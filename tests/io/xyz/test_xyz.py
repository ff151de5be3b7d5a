from pathlib import Path

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.io.recognition import format_of
from colmol.io.store import series
from colmol.io.trajectory import open_trajectory
from colmol.io.writing import write_trajectory

FRAME = "3\n\nO 0.00 0.00 0.00\nH1 1.00 0.00 0.00\nbead 0.00 1.00 12.25\n"


@pytest.fixture(autouse=True)
def small_chunks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(series, "CHUNK_BYTES", 2 * 72)


def opened(content):
    Path("a.xyz").write_text(content)
    return open_trajectory("a.xyz")


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_mdanalysis_reads_the_same_from_a_file_and_from_our_copy():
    mda = pytest.importorskip("MDAnalysis")
    position = np.random.default_rng(0).normal(0, 20, (5, 3, 3))
    rows = "3\n# remark\nO %e %e %e\nH %f %f %f 9\nCl %r %r %r\n"
    found = opened("".join(rows % tuple(frame.ravel().tolist()) for frame in position))
    write_trajectory(found, "copy.xyz", False)
    for name in ("a.xyz", "copy.xyz"):
        universe = mda.Universe(name)
        theirs = [step.positions.copy() for step in universe.trajectory]
        np.testing.assert_allclose(found.position, theirs, rtol=1e-6)
        np.testing.assert_allclose(found.mass, universe.atoms.masses, rtol=1e-3)
        assert found.name.values.tolist() == universe.atoms.names.tolist()
    assert found.position.units == "Å" and found.attrs == {"cell_shape": "none"}


def test_extended_xyz():
    comment = 'step=7 Lattice="4 0 0 1 5 0 0 2 6" Properties=id:I:1:pos:R:3:species:S:1:q:R:1'
    found = opened(f"1\n{comment}\n9 1 2 3 bead 0.5\n")
    assert found.cell.values.tolist() == [[[4, 0, 0], [1, 5, 0], [0, 2, 6]]]
    assert found.position.values.tolist() == [[[1, 2, 3]]]
    assert (found.name.item(), found.mass.item(), found.step.item()) == ("bead", 1, 7)
    assert not opened(f'1\n{comment} pbc="F F F"\n9 1 2 3 bead 0.5\n').cell.any()


@pytest.mark.parametrize(
    ("content", "format"),
    [
        (FRAME, "xyz"),
        ("2\nAtoms. Timestep: 0\n1 0 0 0\n2 1 1 1\n", "xyz"),
        ("1\nbox 9.0 9.0 9.0\nO 0 0 0\n", "xyz"),
        ("2 water\n1 O 0.0 0 0 1 2\n2 H 1.0 0 0 2 1\n", "tinker"),
        ("1\n\n9 9 9 90 90 90\n1 Ar 0.0 0.0 0.0 1\n", "tinker"),
        ("2\nO 0.0 0.0 0.0\nH 1.0 0.0 0.0\n", "tinker"),
    ],
)
def test_the_content_tells_it_from_tinker(content, format):
    Path("a.xyz").write_text(content)
    assert format_of("a.xyz").name == format


def test_a_last_frame_cut_anywhere_is_skipped():
    for length in range(1, len(FRAME) - 1):
        with pytest.warns(InputWarning, match=r"a\.xyz:11: the last frame is cut short"):
            assert opened(FRAME * 2 + FRAME[:length]).sizes["frame"] == 2
    assert opened(FRAME * 2 + FRAME[:-1]).position.values[:, 2, 2].tolist() == [12.25] * 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.25", "1?", "10: expected 'name x y z'"),
        ("H1 1.00 0.00 0.00\n", "", "10: expected 'name x y z', but found '3'"),
        ("H1", "H1 0 0 0\nH1", "11: expected the number of atoms"),
        ("3\n", "2000000000\n", "6: expected the number of atoms"),
        ("3\n", "2\n", "6: this frame has 2 atoms, but the first has 3"),
        ("H1", "N", "6: .* other names"),
        ("\n\n", '\nLattice="1 2 3"\n', "7: Lattice needs nine numbers"),
        ("\n\n", "\nProperties=pos:R:3\n", "7: Properties must include"),
    ],
)
def test_a_damaged_frame_is_reported_with_its_line(old, new, message):
    with pytest.raises(InputError, match=rf"a\.xyz:{message}"):
        opened(FRAME + FRAME.replace(old, new) + FRAME).load()


def test_elements_in_another_letter_case_have_their_masses(tmp_path):
    (tmp_path / "a.xyz").write_text("2\n\nNA 0 0 0\ncl 3 0 0\n")
    with pytest.warns(InputWarning, match="NA, cl are taken for the elements Na, Cl"):
        assert open_trajectory(tmp_path / "a.xyz").element.values.tolist() == [11, 17]
