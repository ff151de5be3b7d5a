import pickle

import numpy as np
import pytest
import xarray as xr
from damage import count_refusals

from colmol.engine.errors import InputError, InputWarning
from colmol.io.aggregate_files import open_aggregate_file, write_aggregate_file

VERSION_2 = """ Aggregates in.vcf 1.5 2 out.agg A B -x Oil

Step: 1
2

2 : 1 30
   2 : 0 10
1 : 2
   1 : 10

Step: 3
1

3 : 1 2 30
   0 :

Last Step: 3
"""
VERSION_4 = """# Created by AnalysisTools v4.0
# command: Aggregates in.vtf out.agg B -j joined.vtf -d 0.8
Step: 7
2
1 : 2
2 : 30 1
Last Step: 7
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "in.agg").write_text(text)
        return tmp_path / "in.agg"

    return write


def test_version_2(written):
    result = open_aggregate_file(written(VERSION_2), np.array([1, 2, 5, 30]), monomers=True)
    result = pickle.loads(pickle.dumps(result))
    assert result["aggregate"].chunks is not None and result["aggregate"].dtype == np.int32
    assert result["aggregate"].values.tolist() == [[0, 1, -1, 0], [0, 0, -1, 0]]
    assert result.frame.values.tolist() == [0, 2]
    assert result.monomer.values.tolist() == [0, 10]
    assert result.monomer_aggregate.values.tolist() == [[[0, -1], [0, 1]], [[-1, -1], [-1, -1]]]
    assert result.attrs["coordinates"] == "in.vcf"


def test_version_4_is_labelled_by_first_molecules(written):
    result = open_aggregate_file(written(VERSION_4), monomers=True)
    assert result.molecule_id.values.tolist() == [1, 2, 30]
    assert result["aggregate"].values.tolist() == [[0, 1, 0]]
    assert result.frame.values.tolist() == [6]
    assert "monomer_aggregate" not in result


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        (
            "Aggregates a.vcf 1.5 2 o.agg A B -x Oil Wax -s",
            (1.5, 2, ["A", "B"], False, ["Oil", "Wax"]),
        ),
        (
            "/my bin/Aggregates-NotSameBeads a.vcf 1 1 o.agg A B -j j.vcf",
            (1, 1, ["A", "B"], True, []),
        ),
        ("command: ./Aggregates a.vtf o.agg B -c 3 -i s.vsf -d 0.8", (0.8, 3, ["B"], False, [])),
        ("command: Aggregates a.vtf o.agg --all", (1, 1, [], False, [])),
        ("Aggregates a.vcf far 1 o.agg A", ()),
        ("made by a script", ()),
        ("", ()),
    ],
)
def test_settings_come_from_the_command(written, command, settings):
    path = written(command + VERSION_2[VERSION_2.index("\n") :])
    names = ("distance", "contacts", "types", "not_same_beads", "exclude")
    assert open_aggregate_file(path).attrs["settings"] == dict(zip(names, settings, strict=False))


def test_version_2_is_written_back_unchanged(written, tmp_path):
    result = open_aggregate_file(written(VERSION_2), monomers=True)
    write_aggregate_file(result, tmp_path / "out.agg")
    assert (tmp_path / "out.agg").read_text() == VERSION_2
    write_aggregate_file(result[["aggregate"]], tmp_path / "out.agg", command="Aggregates x")
    expected = " Aggregates x\n\nStep: 1\n2\n\n2 : 1 30\n   0 :\n1 : 2\n   0 :\n\nStep: 3\n"
    assert (tmp_path / "out.agg").read_text().startswith(expected)


def test_any_labels_in_any_chunks_keep_their_partition(tmp_path, monkeypatch):
    monkeypatch.setattr("colmol.io.aggregate_files.writer._BYTES_AT_ONCE", 1)
    monkeypatch.setattr("colmol.io.frames.rows_in_chunk", lambda row_bytes: 2)
    labels = np.random.default_rng(1).choice([-1, 3, 8, 9, 40], (7, 30))
    ids = np.arange(30) * 100_000
    settings = {"distance": 1e-5, "contacts": 2, "types": ["A"], "not_same_beads": True}
    result = xr.Dataset(
        {"aggregate": (("frame", "molecule"), labels)},
        {"molecule_id": ("molecule", ids)},
        {"settings": settings, "source": "my run.vtf"},
    )
    write_aggregate_file(result.chunk(frame=3), tmp_path / "draft")
    back = open_aggregate_file(tmp_path / "draft", ids)
    assert back.attrs == {"analysis": "aggregates", "settings": settings | {"exclude": []}}
    for given, found in zip(labels.tolist(), back["aggregate"].values.tolist(), strict=True):
        order = list(dict.fromkeys(label for label in given if label >= 0))
        assert found == [order.index(label) if label >= 0 else -1 for label in given]


def test_a_file_cut_anywhere_gives_its_whole_steps(written):
    start, end = VERSION_2.index("Step: 3"), VERSION_2.index("\nLast")
    for cut in range(start + 1, end):
        with pytest.warns(InputWarning, match="last frame is cut short"):
            assert open_aggregate_file(written(VERSION_2[:cut])).sizes["frame"] == 1
    for cut in range(end, len(VERSION_2)):
        assert open_aggregate_file(written(VERSION_2[:cut])).sizes["frame"] == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 30", "1 2 31", "14: the structure has no molecule 31; .* not belong to this struct"),
        ("1 : 2\n", "1 : 30\n", "8: molecule 30 is listed twice .* not belong to this structure"),
        ("1 2 30", "1 2", "14: expected a count, a colon and that many ids, but found '3 : 1 2'"),
        ("1 2 30", "1 2 3000000000", "14: expected a count"),
        ("1 : 2\n", "0 :\n", "8: this aggregate has no molecules"),
        ("0 10", "10 10", "7: bead 10 is listed twice"),
        ("1\n2\n", "1\n2000000000\n", "11: step 1 ends before all its 2000000000"),
        ("1\n2\n", "1\n1\n", "8: expected 'Step: N'"),
        ("Step: 3\n1", "Step: 1\n1", "11: step 1 cannot follow step 1"),
        ("Last Step: 3\n", "Last Step: 3\nStep: 4\n", "18: the file goes on"),
        ("Step", "Frame", "6: an aggregate comes before the first line 'Step: N'"),
    ],
)
def test_bad_input_names_its_line(written, old, new, message):
    path = written(VERSION_2.replace(old, new))
    with pytest.raises(InputError, match=f"in.agg:{message}"):
        open_aggregate_file(path, np.array([1, 2, 30]), monomers=True).load()


@pytest.mark.parametrize("text", [VERSION_2, VERSION_4], ids=["2", "4"])
def test_damage_is_never_a_crash(written, text):
    def read(path):
        open_aggregate_file(path, monomers=True).load()

    assert count_refusals(read, written(text)) > 10
