"""Every recorded case of the real utilities, against the right numbers where theirs are wrong."""

import json
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from conformance import REFERENCE, needs_reference, over

MICELLES = REFERENCE and REFERENCE / "analysistools/micelles"
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")
# Columns that the right values have only to explain the original's.
EXPLANATORY = re.compile(r"(M_z|As_z|As_w_by_size)(_whole)?|U_minus_U_at_last_r")
# The right values are kept to nine digits.
KEPT = 1e-8
# The original takes pi to be 3.141593, which shows in the last digits of these.
PI_RATIO = 3.141593 / np.pi
WITH_EXACT_PI = {
    "AngleMolecules": lambda angle: angle * PI_RATIO,
    "DihedralMolecules": lambda angle: 180 - (180 - angle) * PI_RATIO,
    "PairCorrel": lambda g: g * PI_RATIO,
}


class Case(NamedTuple):
    facts: dict

    def __str__(self):
        return self.facts["name"]


def cases():
    listed = json.loads((MICELLES / "expected/cases.json").read_text()) if MICELLES else []
    return [Case(facts) for facts in listed]


@needs_reference
def test_no_case_is_lost():
    assert len(cases()) == 108


@over(cases())
def test_the_files_are_the_originals_or_the_right_ones(case, tool):
    facts, expected = case.facts, MICELLES / "expected"
    real = {Path(path).name: expected / path for path in facts["outputs"]}
    right = json.loads((expected / facts["right"]).read_text()) if "right" in facts else {}
    outputs, words = {*real, *right}, facts["arguments"].split()
    inputs = copy_inputs(MICELLES / facts.get("run_in", ""), words, outputs)

    status, printed, messages = tool(facts["arguments"])

    assert (status, messages) == (0, "")
    if "stdout.txt" in outputs:
        Path("stdout.txt").write_text(printed)
    assert outputs
    assert {path.name for path in Path().iterdir()} - inputs - {"unused.vcf"} == outputs
    for name in outputs:
        compare = COMPARISONS.get(Path(name).suffix or name, compare_table)
        compare(Path(name), real.get(name), right.get(name))
    if "partitions" in facts:
        partitions = json.loads((expected / facts["partitions"]).read_text())
        (agg,) = (name for name in outputs if name.endswith(".agg"))
        assert read_agg(Path(agg))["partitions"] == partitions["partitions"]


def copy_inputs(folder, words, outputs):
    wanted = {*words, "FIELD", "traject.vsf"} - outputs
    paths = [x for x in folder.iterdir() if x.name in wanted or x.name.startswith("HISTORY")]
    for path in paths:
        shutil.copyfile(path, path.name)
    return {path.name for path in paths}


def read_table(path):
    """Return the words of the rows, and those numbers of the last line that follow the rows."""
    lines = [line for line in path.read_text().splitlines() if line.strip()]
    rows = [line.split() for line in lines if not line.startswith("#")]
    return rows, NUMBER.findall(lines[-1]) if lines[-1].startswith("#") else []


def decimals(words):
    return np.vectorize(lambda word: len(word.partition(".")[2]), otypes=[int])(words)


def values(words):
    return np.vectorize(lambda word: 0.0 if word == "?" else float(word), otypes=[float])(words)


def assert_same_digits(ours, theirs, correct=np.asarray):
    """Two roundings of one number differ by at most a unit of the last digit."""
    assert np.shape(ours) == np.shape(theirs)
    assert (decimals(ours) >= decimals(theirs)).all()
    unit = np.where(decimals(theirs) > 0, 10.0 ** -decimals(theirs), 0)
    assert (np.abs(values(ours) - correct(values(theirs))) <= unit * (1 + 1e-6)).all()


def assert_rounds(ours, exact):
    exact = np.array(exact, float)
    assert np.shape(ours) == exact.shape
    unit = np.where(decimals(ours) > 0, 10.0 ** -decimals(ours), 0)
    assert (np.abs(values(ours) - exact) <= unit / 2 + KEPT * np.maximum(np.abs(exact), 1)).all()


def compare_table(path, real, right):
    rows, footer = read_table(path)
    their_rows, their_footer = read_table(real) if real else ([], [])
    if right is None:
        utility = path.read_text().split()[1]
        # The original's pair correlation lacks the first and the last bin.
        rows = rows[1:-1] if utility == "PairCorrel" else rows
        assert_same_digits([row[0] for row in rows], [row[0] for row in their_rows])
        ours, theirs = ([row[1:] for row in each] for each in (rows, their_rows))
        assert_same_digits(ours, theirs, WITH_EXACT_PI.get(utility, np.asarray))
        assert_same_digits(footer, their_footer)
        return
    kept = [i for i, name in enumerate(right["columns"]) if not EXPLANATORY.fullmatch(name)]
    exact = [[row[i] for i in kept] for row in right["rows"]]
    if right["columns"][0] == "ratio":
        cut = [np.inf if row[0] is None else np.floor(row[0] * 1000) / 1000 for row in exact]
        assert [float(row[0]) for row in rows] == cut
        assert_rounds([row[1:] for row in rows], [row[1:] for row in exact])
    else:
        assert_rounds(rows, exact)
    if their_rows:
        assert (decimals(rows).max(axis=0) >= decimals(their_rows).max(axis=0)).all()
        assert len(footer) == len(their_footer)
    if "footer" in right:
        n_right = len(right["footer"])
        assert_rounds(footer[:n_right], list(right["footer"].values()))
        assert_same_digits(footer[n_right:], their_footer[n_right:])
    elif footer:
        assert footer == their_footer
        assert int(footer[-1]) == right["samples"]


def read_agg(path):
    steps = path.read_text().split("\nStep:")[1:]
    lists = [re.findall(r"^ *\d+ :(.*)", step, re.MULTILINE) for step in steps]
    ids = [[[*map(int, line.split())] for line in step] for step in lists]
    return {"partitions": [step[::2] for step in ids], "monomers": [step[1::2] for step in ids]}


def compare_agg(path, real, right):
    if right is None:
        assert path.read_text() == real.read_text()
    else:
        assert read_agg(path) == right


def read_vtf(path):
    """Return the beads' keywords, the bonds, the boxes, and the rows of each frame."""
    beads, bonds, boxes, frames = {}, set(), set(), []
    for words in filter(None, map(str.split, path.read_text().splitlines())):
        if words[0] == "atom":
            keywords = dict(zip(words[2::2], words[3::2], strict=True))
            keywords["resname"] = keywords.pop("segid", keywords.get("resname"))
            keywords.pop("radius", None)
            beads[words[1]] = keywords
        elif words[0] == "bond":
            bonds.add(frozenset(NUMBER.findall(" ".join(words))))
        elif words[0] == "pbc":
            boxes.add(tuple(map(float, words[1:4])))
        elif words[0] in ("timestep", "indexed"):
            frames.append([])
        elif not words[0].startswith("#"):
            frames[-1].append(words)
    by_id = [sorted(x, key=lambda row: int(row[0])) if len(x[0]) > 3 else x for x in frames]
    return beads, bonds, boxes, by_id


def compare_vtf(path, real, right):
    beads, bonds, boxes, frames = read_vtf(path)
    their_beads, their_bonds, their_boxes, their_frames = read_vtf(real)
    assert (beads.keys(), bonds, boxes) == (their_beads.keys(), their_bonds, their_boxes)
    for bead, keywords in their_beads.items():
        for key, word in keywords.items():
            read = float if key in ("mass", "charge") else str
            assert read(beads[bead][key]) == read(word), (bead, key)
    assert decimals(frames).max(initial=0) <= 6
    if right is None:
        assert_same_digits(frames, their_frames)
    else:
        assert_rounds(frames, [np.column_stack([right["ids"], x]) for x in right["frames"]])


def compare_words(path, real, right):
    assert right is None
    assert [*map(str.split, path.read_text().splitlines())] == [
        *map(str.split, real.read_text().splitlines())
    ]


def compare_xyz(path, real, right):
    assert right is None
    ours, theirs = ([*map(str.split, x.read_text().splitlines())] for x in (path, real))
    period = int(theirs[0][0]) + 2
    del ours[1::period], theirs[1::period]
    assert ours == theirs


COMPARISONS = {
    ".agg": compare_agg,
    ".xyz": compare_xyz,
    "CONFIG": compare_words,
    **dict.fromkeys((".vcf", ".vsf", ".vtf"), compare_vtf),
}
