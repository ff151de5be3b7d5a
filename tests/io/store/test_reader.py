import numpy as np
import pytest
import xarray as xr

from colmol.engine.base.table import Record
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.engine.terms import Coulomb, Ewald, ScaledPairs, VanDerWaals
from colmol.io.store import (
    StoreWriter,
    open_store,
    open_thermo,
    read_checkpoint,
    read_setup,
    read_system,
    write_result,
)

CELL = Cell.octahedron(20)
TOPOLOGY = Topology(name=["Na", "Cl"], mass=[23, 35.5], type=[7, 9], charge=[1, -1])
POSITION = np.array([[0.1, 0.2, 0.3], [1.1, 2.2, 3.3]])
IMAGE = np.array([[0, 0, 0], [1, -2, 3]])
# More than ten parts, so that their order is not that of their names.
MODEL = Model(
    parts=(
        Coulomb(charge=[1, -1], cutoff=9.0, ewald=Ewald(alpha=1 / 3, grid=[8, 8, 8])),
        *(
            VanDerWaals(
                kind=[0, 0], distance=[[3]], depth=[[n]], scaled=ScaledPairs(atoms=[[0, 1]])
            )
            for n in range(11)
        ),
    )
)


def write(path, checkpoint_step=None, model=MODEL):
    attributes = {"settings": {"dt": 0.002}, "inputs": {"salt.xyz": "00"}}
    with StoreWriter.create(
        path, TOPOLOGY, cell_shape=CELL.shape, model=model, attributes=attributes
    ) as writer:
        for step in (0, 10):
            position = (POSITION + step).astype(np.float32)
            writer.add_frame(
                {"step": step, "position": position, "cell": CELL.vectors, "image": IMAGE}
            )
        state = {"position": POSITION / 3, "velocity": POSITION, "cell": CELL.vectors * 2}
        writer.commit(None if checkpoint_step is None else state | {"step": checkpoint_step})
    return path


def plain(record):
    if not isinstance(record, Record):
        return [plain(item) for item in record]
    columns = {name: (v.dtype, v.shape, v.tolist()) for name, v in record.columns.items()}
    return record.form, record.settings, columns, {n: plain(p) for n, p in record.parts.items()}


def test_a_store_gives_back_its_setup(tmp_path):
    setup = read_setup(write(tmp_path / "run.zarr"), frame=0)
    assert plain(setup.model.to_record()) == plain(MODEL.to_record())
    assert plain(setup.system.topology.to_record()) == plain(TOPOLOGY.to_record())
    assert plain(setup.system.cell.to_record()) == plain(CELL.to_record())
    np.testing.assert_allclose(setup.system.position, POSITION + IMAGE @ CELL.vectors, atol=1e-6)
    assert setup.settings == {"dt": 0.002} and setup.inputs == {"salt.xyz": "00"}


@pytest.mark.filterwarnings("error")
def test_plain_xarray_reads_the_whole_tree(tmp_path):
    tree = xr.open_datatree(write(tmp_path / "run.zarr", 10), engine="zarr")
    assert tree["model/parts/11"]["depth"].values.tolist() == [[10]]
    assert tree["model/parts/11"]["depth"].units == "kcal/mol"


@pytest.mark.parametrize("checkpoint_step", [9, 10, 11])
def test_the_latest_state_is_the_checkpoint_unless_that_is_older(tmp_path, checkpoint_step):
    system = read_system(write(tmp_path / "run.zarr", checkpoint_step, model=None))
    if checkpoint_step < 10:
        assert system.velocity is None and system.position[0, 0] == np.float32(10.1)
    else:
        np.testing.assert_array_equal(system.position, POSITION / 3)
        np.testing.assert_array_equal(system.velocity, POSITION)
        assert system.cell.lengths[0] == 40


def test_what_a_store_lacks_is_named(tmp_path):
    path = write(tmp_path / "run.zarr", model=None)
    for read, message in [
        (read_setup, "no model"),
        (read_checkpoint, "no checkpoint"),
        (open_thermo, "no thermodynamic samples"),
        (lambda path: read_system(path, 2), "from 0 to 1"),
        (lambda path: open_store(path.parent), "not a colmol store"),
        (lambda path: open_store(path / "absent"), "no such store"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_copy_by_xarray_can_be_read_but_not_continued(tmp_path):
    part = xr.open_zarr(write(tmp_path / "run.zarr", model=None)).isel(frame=[1])
    part.to_zarr(tmp_path / "copy.zarr")
    xr.testing.assert_equal(open_store(tmp_path / "copy.zarr"), part)
    with pytest.raises(InputError, match="cannot be continued"):
        StoreWriter.reopen(tmp_path / "copy.zarr")


RESULT = xr.Dataset(
    {"g": (("pair", "r"), [[0.0, np.nan], [1.5, 1.0]], {"units": "1"})},
    {
        "pair": ("pair", ["A:A", "A:B"], {"units": "1"}),
        "r": ("r", [0.5, 1.5], {"units": "Å"}),
        "r_low": ("r", [0.0, 1.0], {"units": "Å"}),
    },
    {"analysis": "rdf"},
)


@pytest.mark.filterwarnings("error")
def test_results_as_stores_and_tables(tmp_path):
    write_result(RESULT, tmp_path / "g.zarr")
    found = xr.open_zarr(tmp_path / "g.zarr")
    xr.testing.assert_identical(found, RESULT.assign_attrs(found.attrs))
    xr.testing.assert_identical(open_store(tmp_path / "g.zarr"), found)
    write_result(RESULT, tmp_path / "g.csv")
    lines = (tmp_path / "g.csv").read_text().splitlines()
    assert (lines[0], lines[3]) == ("pair,r,g,r_low", "A:B,0.5,1.5,0.0")


def test_a_result_replaces_only_a_result_and_only_on_request(tmp_path):
    for name in ("g.zarr", "g.csv"):
        write_result(RESULT, tmp_path / name)
        with pytest.raises(InputError, match="--overwrite"):
            write_result(RESULT, tmp_path / name)
        write_result(RESULT * 2, tmp_path / name, overwrite=True)
    assert open_store(tmp_path / "g.zarr").g[1, 0] == 3
    with pytest.raises(InputError, match="holds a trajectory"):
        write_result(RESULT, write(tmp_path / "run.zarr", model=None), overwrite=True)
    with pytest.raises(InputError, match=r"\.zarr or \.csv"):
        write_result(RESULT, tmp_path / "g.txt")
