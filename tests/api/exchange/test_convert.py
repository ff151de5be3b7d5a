from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.exchange.conversion import convert
from colmol.io.store import StoreWriter, copying, series
from colmol.io.trajectory import open_trajectory

WATER = Topology(name=["O", "H", "H"], type=[1, 2, 2], mass=1.0, bonds=[[0, 1], [0, 2]])
POSITION = np.random.default_rng(0).uniform(-999, 999, (7, 3, 3)).round(6)


@pytest.fixture(autouse=True)
def small_pieces_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(series, "CHUNK_BYTES", 2 * POSITION[0].nbytes)
    monkeypatch.setattr(copying, "_BYTES_IN_COMMIT", 1)


def write_store(cell):
    options = {"cell_shape": cell.shape, "model": None, "attributes": {}}
    with StoreWriter.create("run.zarr", WATER, **options) as writer:
        for i, position in enumerate(POSITION):
            writer.add_frame({"step": 5 * i, "position": position, "cell": cell.vectors * (1 + i)})
        writer.commit()


def assert_same_frames(path):
    found, original = open_trajectory(path), open_trajectory("run.zarr")
    np.testing.assert_array_equal(found.position, POSITION)
    np.testing.assert_allclose(found.cell, original.cell, atol=1e-5)
    xr.testing.assert_identical(
        found[["name", "type", "bond"]].drop_attrs(),
        original[["name", "type", "bond"]].drop_attrs(),
    )
    assert found.attrs["cell_shape"] == original.attrs["cell_shape"]


@pytest.mark.parametrize(
    "cell", [Cell(), Cell.orthorhombic(9, 10, 11), Cell.triclinic(9, 10, 11, 70, 80, 115)], ids=repr
)
def test_round_trip(cell):
    write_store(cell)
    assert convert("run.zarr", "run.arc") == convert("run.arc", "back.zarr") == 7
    assert_same_frames("back.zarr")
    xr.testing.assert_equal(open_trajectory("back.zarr"), open_trajectory("run.arc"))


@pytest.mark.parametrize("cell", [Cell.octahedron(20), Cell.dodecahedron(20)], ids=repr)
def test_a_body_centred_cell_comes_back_with_its_keyword(cell):
    write_store(cell)
    with pytest.warns(InputWarning, match=cell.shape):
        convert("run.zarr", "run.arc")
    Path("shape.key").write_text(cell.shape)
    convert("run.arc", "back.zarr", key="shape.key")
    assert_same_frames("back.zarr")


def test_chosen_frames():
    write_store(Cell())
    assert convert("run.zarr", "part.zarr", start=1, stride=3) == 2
    assert open_trajectory("part.zarr").step.values.tolist() == [5, 20]
    assert convert("run.zarr", "one.xyz", stop=3) == 1
    np.testing.assert_array_equal(open_trajectory("one.xyz").position, POSITION[2:3])


@pytest.mark.parametrize("target", ["run.zarr", "old.arc"])
def test_a_damaged_source_leaves_the_target_as_it_was(target):
    write_store(Cell())
    convert("run.zarr", "old.arc")
    Path("bad.arc").write_text(Path("old.arc").read_text().replace(f"{POSITION[6, 1, 1]:f}", "?"))
    with pytest.raises(InputError, match="--overwrite"):
        convert("bad.arc", target)
    with pytest.raises(InputError, match=r"bad\.arc:27"):
        convert("bad.arc", target, overwrite=True)
    assert_same_frames("old.arc")
    assert sorted(path.name for path in Path().iterdir()) == ["bad.arc", "old.arc", "run.zarr"]


@pytest.mark.parametrize(("target", "message"), [("a.doc", "must end in"), ("./run.zarr", "same")])
def test_bad_targets(target, message):
    write_store(Cell())
    with pytest.raises(InputError, match=message):
        convert("run.zarr", target, overwrite=True)


def test_what_xyz_means_depends_on_the_source():
    write_store(Cell.orthorhombic(9))
    convert("run.zarr", "run.vtf")
    convert("run.vtf", "reduced.zarr")
    convert("run.zarr", "run.arc")
    for source, format, expected in [
        ("run.zarr", None, ("tinker", 1)),
        ("run.arc", None, ("tinker", 1)),
        ("run.vtf", None, ("xyz", 7)),
        ("reduced.zarr", None, ("xyz", 7)),
        ("run.zarr", "xyz", ("xyz", 7)),
        ("run.vtf", "tinker", ("tinker", 1)),
    ]:
        n_frames = convert(source, "out.xyz", format=format, overwrite=True)
        found = open_trajectory("out.xyz")
        assert (found.encoding["format"], n_frames) == expected
        np.testing.assert_array_equal(found.position, POSITION[-n_frames:])


def test_a_dataset_with_another_structure():
    write_store(Cell())
    Path("beads.vsf").write_text("atom 0:2 name B\nbond 1:2\n")
    assert convert(open_trajectory("run.zarr"), "a.vtf", structure="beads.vsf", start=5) == 2
    assert open_trajectory("a.vtf").molecule_id.values.tolist() == [-1, 1, 1]
    assert convert("beads.vsf", "copy.vsf") == 0
    assert Path("a.vtf").read_text().startswith(Path("copy.vsf").read_text())
