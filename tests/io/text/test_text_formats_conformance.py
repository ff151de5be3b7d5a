import json
from collections import Counter

import numpy as np
import pytest

from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import fragments
from colmol.io.trajectory import open_trajectory, read_structure

from conformance import REFERENCE, needs_reference, over

FILES = REFERENCE and REFERENCE / "analysistools" / "files"
MICELLES = REFERENCE and REFERENCE / "analysistools" / "micelles"
INDEX = {x["file"]: x for x in json.loads((FILES / "index.json").read_text())} if FILES else {}


def files(*formats):
    return [name for name, facts in INDEX.items() if facts["format"] in formats]


@over(files("vtf", "vsf", "lammpstrj"))
def test_structures(case):
    facts, found = INDEX[case], read_structure(FILES / case)
    assert Counter(found.name.tolist()) == facts["bead_types"]
    assert len(found.bonds) == facts.get("distinct_bonds", facts["bonds"])
    n_fragments = len(np.unique(fragments(found.n_atoms, found.bonds)[found.bonds]))
    assert n_fragments == facts.get("bonded_fragments", 0)
    kinds = found.molecule_type[np.unique(found.molecule, return_index=True)[1]]
    molecules = Counter(kinds[kinds != ""].tolist())
    assert molecules.total() == (sum(facts["molecules"].values()) or n_fragments)
    assert all(molecules[x] == n for x, n in facts["molecules"].items() if x != "(unnamed)")


@over(files("vtf", "vcf", "lammpstrj"))
def test_frames(case):
    facts, path = INDEX[case], FILES / case
    data = path.with_suffix(".data")
    found = open_trajectory(path, structure=data if path.name == "angles.vcf" else None).load()
    assert found.sizes["frame"] == facts["frames"]
    boxes = (facts["box"], facts.get("box_last_frame", facts["box"]))
    for frame, end, box in zip((0, -1), ("first", "last"), boxes, strict=True):
        atom = facts[end]["id"] - (facts["format"] == "lammpstrj")
        np.testing.assert_allclose(found.position[frame, atom], facts[end]["xyz"], rtol=1e-8)
        lengths = Cell.from_vectors(found.cell[frame]).lengths
        np.testing.assert_allclose(lengths, box or 0, rtol=1e-7)
        n_present = np.isfinite(found.position[frame, :, 0]).sum()
        assert n_present == facts.get(f"lines_{end}_frame", facts.get("beads"))


@needs_reference
def test_all_the_files_of_the_micelles_hold_the_same_run():
    run = open_trajectory(MICELLES / "ordered.vcf").load()
    rows = [x for x in (MICELLES / "ordered.vcf").read_text().splitlines() if x[:1].isdigit()]
    np.testing.assert_array_equal(run.position, np.loadtxt(rows).reshape(15, 9720, 3))
    stated = read_structure(MICELLES / "masses.vsf")
    np.testing.assert_array_equal([run.mass, run.charge], [stated.mass, stated.charge])
    assert set(read_structure(MICELLES / "unit_mass.vsf").mass) == {1}

    solute = (run.name != "W").values
    for name in ("indexed.vcf", "joined.vcf"):
        part = open_trajectory(MICELLES / name).load()
        assert (part.present.values == solute).all()
        shift = (part.position - run.position).values[:, solute] / [18, 15, 12]
        np.testing.assert_allclose(shift, shift.round(), atol=1e-4)

    dump = open_trajectory(MICELLES / "micelles.lammpstrj")
    shift = (dump.position.values - run.position.values[-3:]) / [18, 15, 12]
    np.testing.assert_allclose(shift, shift.round(), atol=1e-4)
    for name in ("type", "molecule_id", "charge"):
        np.testing.assert_array_equal(dump[name], run[name])

    plain = open_trajectory(MICELLES / "frames.xyz")
    assert Counter(plain.name.values.tolist()) == {"P": 180, "N": 96} and plain.sizes["frame"] == 3


@needs_reference
@pytest.mark.parametrize("name", ["run2.vcf", "run3.vcf"])
def test_renumbered_runs(name):
    run, other = (open_trajectory(MICELLES / each) for each in ("ordered.vcf", name))
    found = other.position.values[:, other.name.values == "B"]
    expected = run.position[[2, 4, 6]].values[:, run.name.values == "B"]
    np.testing.assert_array_equal(np.sort(found, axis=1), np.sort(expected, axis=1))
