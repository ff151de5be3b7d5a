"""Every analysis gives the same bits whoever computes it, and wherever its result goes."""

import os
import signal
from functools import partial
from pathlib import Path

import pytest
import xarray as xr
from micelles import CONTACT, Micelles, every_analysis

import colmol
from colmol import InputError


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("micelles")
    colmol.save(Micelles(23).trajectory, folder / "run.vtf")
    colmol.convert(folder / "run.vtf", folder / "run.zarr")
    return folder


@pytest.fixture(scope="module")
def expected(files):
    return every_analysis(colmol.open_trajectory(files / "run.vtf").compute(), threads=1)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def assert_all_equal(results, expected):
    for name, result in results.items():
        xr.testing.assert_equal(result, expected[name])


def test_any_chunking(files, expected):
    trajectory = colmol.open_trajectory(files / "run.zarr").chunk(frame=(1, 7, 2, 13), atom=50)
    assert_all_equal(every_analysis(trajectory, threads=3), expected)


def test_every_result_has_units_is_stored_and_is_drawn(expected, tmp_path):
    for name, result in expected.items():
        assert all("units" in variable.attrs for variable in result.variables.values()), name
        assert name == "aggregates" or any(str(key).endswith("_error") for key in result), name
        colmol.save(result, tmp_path / f"{name}.zarr")
        xr.testing.assert_equal(xr.open_zarr(tmp_path / f"{name}.zarr"), result)
        assert all(axes.has_data() for axes in colmol.plot(tmp_path / f"{name}.zarr").axes)


def test_a_cluster(files, expected, cluster):
    from distributed import Client

    assert_all_equal(
        every_analysis(files / "run.vtf", scheduler=cluster.scheduler_address), expected
    )
    done = cluster.scheduler.n_tasks
    with Client(cluster):
        colmol.save(colmol.join(files / "run.zarr", expected["aggregates"]), files / "joined.zarr")
        with pytest.raises(InputError, match=r"frame .*beyond half the cell"):
            colmol.aggregates(files / "run.zarr", distance=99, types="A")
    assert 0 < done < cluster.scheduler.n_tasks
    joined = colmol.join(files / "run.vtf", expected["aggregates"])
    xr.testing.assert_equal(xr.open_zarr(files / "joined.zarr").position, joined.position)


def test_a_killed_worker_changes_nothing(files, expected, cluster, tmp_path):
    def die_once(marker, block, block_id=None):
        if block_id == (12, 0, 0) and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    trajectory, marker = (
        colmol.open_trajectory(files / "run.zarr").chunk(frame=1),
        tmp_path / "died",
    )
    blocks = trajectory.position.data
    trajectory.position.data = blocks.map_blocks(partial(die_once, marker), meta=blocks._meta)
    result = colmol.aggregates(
        trajectory,
        distance=CONTACT,
        types="B",
        monomers=True,
        scheduler=cluster.scheduler_address,
        output=tmp_path / "found.zarr",
    )
    assert int(marker.read_text()) != os.getpid()
    assert result["aggregate"].chunks is not None
    for each in (result, xr.open_zarr(tmp_path / "found.zarr")):
        xr.testing.assert_equal(each, expected["aggregates"])


def test_a_failure_leaves_no_output(tmp_path):
    trajectory = Micelles().trajectory
    trajectory.position[4, -1, 0] = float("inf")
    with pytest.raises(InputError, match="frame 4"):
        colmol.angles(trajectory, "Long", output=tmp_path / "angles.zarr")
    assert not list(Path(tmp_path).iterdir())
