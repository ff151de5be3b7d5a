import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.tinker.files.xyz import frame_offsets, read_frame, read_frames, write_frame

WATER = """3  a water
1 O  0.0 0.0 0.0  1  2 3
2 H  1.0 0.0 0.0  2  1
3 H  0.0 1.0 0.0  2  1
"""
CELLS = [Cell(), Cell.orthorhombic(9, 10, 11), Cell.triclinic(9, 10, 11, 80, 95, 110)]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.xyz").write_text(text)
        return list(read_frames(tmp_path / "a.xyz"))

    return read


@pytest.mark.parametrize(
    "text",
    [
        WATER,
        "\n\n" + WATER + "\n\n",
        WATER.rstrip(),
        WATER.replace(" ", "\t"),
        WATER.replace("1.0", "0.1D+01"),
        WATER.replace("2 3\n", "3, 2, 0 ! oxygen\n"),
        "3\n70 O 0 0 0 1 5 9\n5 H 1 0 0 2 70\n9 H 0 1 0 2 70\n",
    ],
)
def test_spellings_of_one_frame(read, text):
    (frame,) = read(text)
    assert frame.name.tolist() == ["O", "H", "H"]
    assert frame.type.tolist() == [1, 2, 2]
    assert frame.bonds.tolist() == [[0, 1], [0, 2]]
    assert frame.position.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    assert not frame.cell.periodic


def test_box_line_is_completed(read):
    (frame,) = read(WATER.replace("water\n", "water\n 10 0 12\n"))
    assert frame.title == "a water"
    assert [*frame.cell.lengths, *frame.cell.angles] == [10, 10, 12, 90, 90, 90]


def test_lines_of_only_a_name_and_coordinates(read):
    (frame,) = read("2\nAr 0 0 0\nAr 4 0 0\n")
    assert (frame.type.tolist(), frame.position[1, 0], len(frame.bonds)) == ([0, 0], 4, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no frame"),
        (WATER[: WATER.index("3 H")], ":3: the file ends after 2 of the 3 atoms"),
        (WATER[:-9], ":4: expected atom 3"),
        (WATER + WATER[:35], ":6: the file ends after 1 of the 3 atoms that line 5"),
        (WATER.replace("3  a", "9999999  a"), "ends after 3 of the 9999999 atoms"),
        (WATER.replace("3  a", "-3  a"), ":1: a frame must begin with its number of atoms"),
        ("1\n1 Ar 0. 0. 0. 1\n2 Ar 4. 0. 0. 1\n", ":3: .*its count is too low"),
        (WATER[WATER.index("1 O") :], ":1: .*number of atoms is missing"),
        (WATER[:-2], r":2: atom 1 \(O\) lists a bond to atom 3 \(H, line 4\), which does not"),
        (WATER.replace("2 3\n", "2 3 4\n"), ":2: .*atom 4, which is not in the file"),
        (WATER.replace("2 3\n", "2 3 1\n"), ":2: .*bonded to itself"),
        (WATER.replace("2 3\n", "2 3 3\n"), ":2: .*twice"),
        (WATER.replace("3 H", "2 H"), ":4: .*number of an earlier atom"),
        (WATER.replace("H  1.0", "H  NaN"), r":3: x of atom 2 \(H\) is 'NaN'"),
        (WATER.replace("H  1.0", "H  1,0"), ":3: .*decimal comma"),
        (WATER.replace("2 3\n", "2 3\n\n"), ":3: a blank line"),
        (WATER.replace("water\n", "water\n9 9 9 170 170 170\n"), ":2: no cell has the angles"),
    ],
)
def test_bad_frames_name_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_frames_by_offset_and_from_the_end(read, tmp_path):
    read("".join(WATER.replace("a water", f"frame {n}") for n in range(5)))
    path = tmp_path / "a.xyz"
    block = list(read_frames(path, frame_offsets(path)[2], 2))
    assert [(x.title, x.first_line) for x in block] == [("frame 2", 10), ("frame 3", 14)]
    assert read_frame(path, -1).title == "frame 4"
    for missing in (5, -6):
        with pytest.raises(InputError, match="they run from 0 to 4"):
            read_frame(path, missing)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    names=st.lists(st.sampled_from(["C", "Na+", "HG21", "O%"]), min_size=1, max_size=12),
    size=st.sampled_from([1.0, 1e3, 1e9]),
    cell=st.sampled_from(CELLS),
    seed=st.integers(0, 99),
)
def test_round_trip(tmp_path_factory, names, size, cell, seed):
    generator, n = np.random.default_rng(seed), len(names)
    bonds = np.argwhere(np.triu(generator.random((n, n)) < 0.3, 1))
    topology = Topology(name=names, mass=1.0, type=generator.integers(1, 10**7, n), bonds=bonds)
    position = generator.uniform(-size, size, (n, 3))
    path = tmp_path_factory.getbasetemp() / "round.xyz"
    with path.open("w") as stream:
        write_frame(stream, topology, position, cell, "a title")
    frame = read_frame(path)
    assert (frame.title, frame.name.tolist()) == ("a title", names)
    assert np.array_equal(frame.type, topology.type)
    assert np.array_equal(frame.bonds, topology.bonds)
    np.testing.assert_allclose(frame.position, position, rtol=0, atol=1e-6)
    np.testing.assert_allclose(frame.cell.vectors, cell.vectors, atol=1e-6)


def test_a_turned_cell_is_written_with_its_atoms(read):
    cell, stream = Cell.from_vectors([[0, 5, 5], [5, 0, 5], [5, 5, 0]]), io.StringIO()
    write_frame(stream, Topology(name=["Ar"], mass=1.0), [[0.1, 0.2, 0.3]] @ cell.vectors, cell)
    (frame,) = read(stream.getvalue())
    np.testing.assert_allclose(frame.position, [[0.1, 0.2, 0.3]] @ frame.cell.vectors, atol=1e-5)


def test_columns_widen_together_past_99999_atoms(read):
    n, stream = 100_002, io.StringIO()
    topology = Topology(name=["C"] * n, mass=1.0, bonds=np.arange(n).reshape(-1, 2))
    write_frame(stream, topology, np.zeros((n, 3)), Cell())
    assert len({len(line) for line in stream.getvalue().splitlines()[1:]}) == 1
    assert np.array_equal(read(stream.getvalue())[0].bonds, topology.bonds)
