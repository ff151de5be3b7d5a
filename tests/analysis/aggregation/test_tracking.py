import numpy as np
import pytest
import xarray as xr

import colmol

# A letter is an aggregate; a dot is a molecule on its own.
STORY = [
    "aaaabbb...",
    "aaaabbbb..",  # a molecule enters
    "aaabbbbb..",  # one moves across
    "aaaaaaaacc",  # a merge, and a dimer forms
    "ddaaaaaa..",  # a split, and the dimer dissolves
    "ddaaaaa...",  # a molecule leaves
]


def labelled(rows):
    words = [[letter if letter != "." else str(i) for i, letter in enumerate(row)] for row in rows]
    labels = [[list(dict.fromkeys(row)).index(word) for word in row] for row in words]
    time = ("frame", 2.0 * np.arange(len(rows)), {"units": "ps"})
    return xr.Dataset({"aggregate": (("frame", "molecule"), labels)}, {"time": time})


def test_a_story():
    result = colmol.track_aggregates(labelled(STORY))
    shown = ["".join(str(i) if i >= 0 else "." for i in row) for row in result.identity.values]
    assert shown == [
        "0000111...",
        "00001111..",
        "00011111..",
        "1111111122",
        "33111111..",
        "3311111...",
    ]
    happened = {"entries": 1, "transfers": 2, "merges": 3, "formations": 3}
    for name, frame in (happened | {"splits": 4, "dissolutions": 4, "exits": 5}).items():
        assert result[name].values.tolist() == [int(each == frame) for each in range(6)], name
        assert result[f"{name}_rate"] == pytest.approx(1 / 10)
    assert result.began.values.tolist() == ["before", "before", "formed", "split"]
    assert result.ended.values.tolist() == ["merged", "after", "dissolved", "after"]
    assert result.successor.values.tolist() == [1, -1, -1, -1]
    assert result.parent.values.tolist() == [-1, -1, -1, 1]
    assert result.lifetime.values.tolist() == [6, 10, 2, 2]
    assert result.mean_size[0] == pytest.approx(11 / 3)


def test_aggregates_are_born_and_end_in_balance():
    labels = np.random.default_rng(0).integers(0, 20, (1, 60)).repeat(80, axis=0)
    for frame, (molecule, label) in enumerate(np.random.default_rng(1).integers(0, 20, (80, 2, 9))):
        labels[frame:, 3 * molecule] = label
    found = xr.Dataset({"aggregate": (("frame", "molecule"), labels)})
    result = colmol.track_aggregates(found.chunk(frame=7), min_size=3)
    xr.testing.assert_identical(result, colmol.track_aggregates(found, min_size=3))
    alive = [(np.bincount(row) >= 3).sum() for row in labels]
    change = result.formations + result.splits - result.dissolutions - result.merges
    assert change[1:].values.tolist() == np.diff(alive).tolist() and result.dissolutions.sum() > 9
    assert [len({*row} - {-1}) for row in result.identity.values] == alive


def test_nothing_to_track():
    result = colmol.track_aggregates(labelled(["...", "..."]))
    assert result.sizes["track"] == 0 and (result.identity == -1).all()
