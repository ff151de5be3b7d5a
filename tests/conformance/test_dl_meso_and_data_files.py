"""FIELD, CONFIG, HISTORY, LAMMPS data and .agg files that other programs wrote or read."""

import json
from collections import Counter

import numpy as np
import pytest

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.aggregate_files import open_aggregate_file, write_aggregate_file
from colmol.io.dl_meso.config import open_config, write_config
from colmol.io.dl_meso.field import read_field, read_species
from colmol.io.dl_meso.history import open_history
from colmol.io.lammps.data import open_data
from colmol.io.store.schema import topology_from

from conformance import REFERENCE, needs_reference, over

pytestmark = needs_reference
FILES = REFERENCE and REFERENCE / "analysistools" / "files"
MICELLES = REFERENCE and REFERENCE / "analysistools" / "micelles"


def indexed(file_format):
    entries = json.loads((FILES / "index.json").read_text()) if REFERENCE else []
    return {entry["file"]: entry for entry in entries if entry["format"] == file_format}


def agg_cases():
    cases = json.loads((MICELLES / "expected" / "cases.json").read_text()) if REFERENCE else []
    return {case["name"]: case for case in cases if "partitions" in case and case["outputs"]}


FIELDS, DATA, AGGS, AGG_CASES = indexed("FIELD"), indexed("data"), indexed("agg"), agg_cases()


def assert_counts(topology, entry):
    assert Counter(topology.name.tolist()) == +Counter(entry["bead_types"])
    ids, first = np.unique(topology.molecule_id, return_index=True)
    assert Counter(topology.molecule_type[first[ids >= 0]].tolist()) == entry["molecules"]
    assert len(topology.bonds) == entry["bonds"]


def partitions(result):
    ids = result.molecule_id.values
    rows = result["aggregate"].values
    return [[ids[row == label].tolist() for label in range(row.max() + 1)] for row in rows]


@over(list(FIELDS))
def test_field_files(case):
    entry = FIELDS[case]
    species = {name: (each["mass"], each["charge"]) for name, each in entry["species"].items()}
    assert read_species(FILES / case) == species
    if entry.get("valid", True):
        assert_counts(read_field(FILES / case), entry)
    else:
        with pytest.raises(InputError, match="NUMBER"):
            read_field(FILES / case)


@over(list(DATA))
def test_data_files(case):
    dataset, entry = open_data(FILES / case), DATA[case]
    assert_counts(topology_from(dataset.variables), entry)
    np.testing.assert_array_equal(dataset.cell[0], np.diag(entry["box"]))
    ends = [entry["first"]["xyz"], entry["last"]["xyz"]]
    np.testing.assert_array_equal(dataset.position[0, [0, -1]], ends)


@over(list(AGGS))
def test_agg_files(case):
    result = open_aggregate_file(FILES / case)
    assert (result.frame + 1).values.tolist() == AGGS[case]["steps"]
    assert sorted(map(len, partitions(result)[0])) == AGGS[case]["sizes"]


@over(list(AGG_CASES))
def test_agg_files_of_version_2_are_read_and_written_back(case, tmp_path):
    (name,) = (name for name in AGG_CASES[case]["outputs"] if name.endswith(".agg"))
    path = MICELLES / "expected" / name
    result = open_aggregate_file(path, monomers=True).load()
    expected = json.loads((MICELLES / "expected" / AGG_CASES[case]["partitions"]).read_text())
    keys = ("distance", "contacts", "bead_types", "not_same_beads", "excluded")
    assert list(result.attrs["settings"].values()) == [expected[key] for key in keys]
    if AGG_CASES[case]["status"] == "ok":
        assert partitions(result) == expected["partitions"]
    write_aggregate_file(result, tmp_path / "out.agg", command=AGG_CASES[case]["arguments"])
    assert (tmp_path / "out.agg").read_bytes() == path.read_bytes()


def test_both_versions_of_agg_agree():
    old, new = (open_aggregate_file(MICELLES / f"micelles{end}.agg") for end in ("", "_v4"))
    assert old.identical(new) and old.sizes["frame"] == 15
    assert old.attrs["settings"]["types"] == ["B"]


def test_field_data_and_config_describe_the_same_micelles(tmp_path):
    field, data = read_field(MICELLES / "FIELD"), open_data(MICELLES / "micelles.data")
    for name in ("type", "mass", "molecule_id"):
        np.testing.assert_array_equal(data[name], getattr(field, name))
    assert sorted(data.bond.values.tolist()) == field.bonds.tolist()
    path = MICELLES / "expected" / "config_last" / "CONFIG"
    config = open_config(path, field)
    apart = Cell.from_vectors(data.cell[0]).minimum_image(
        (config.position - data.position).values[0]
    )
    assert np.abs(apart).max() < 1e-3
    write_config(config, tmp_path / "CONFIG")
    assert (tmp_path / "CONFIG").read_bytes() == path.read_bytes()


@over(sorted(path.name for path in MICELLES.glob("history/v*")) if REFERENCE else [])
def test_history_files(case):
    system = json.loads((MICELLES / "history" / "system.json").read_text())
    dataset = open_history(MICELLES / "history" / case)
    np.testing.assert_allclose(dataset.position, system["frames"], rtol=0, atol=1e-12)
    np.testing.assert_array_equal(dataset.cell, [np.diag(system["box"])] * len(system["times"]))
    assert dataset.time.values.tolist() == system["times"]
    assert dataset.name.values.tolist() == system["names"]
    assert dataset.molecule_id.values.clip(0).tolist() == system["resid"]
    assert dataset.molecule_type.values.tolist() == system["resname"]
    assert dataset.bond.values.tolist() == system["bonds"]
