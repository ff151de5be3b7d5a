"""Stores at URLs, against an S3 server that these tests start on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
import uuid

import fsspec
import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.cli.main import main
from colmol.io.files import locks
from colmol.io.files.locations import Url, locate
from colmol.io.parallel import processes
from colmol.io.store import StoreWriter, is_store, read_checkpoint

s3fs = pytest.importorskip("s3fs")
moto_server = pytest.importorskip("moto.server")

ARGON = {"steps": 40, "dt": 0.005, "temperature": 90.0, "seed": 1, "save_every": 10, "threads": 1}
ENDLESS = """
import sys, colmol, colmol.runs.recording as recording
recording._SECONDS_BETWEEN_COMMITS = recording._COMMIT_COSTS_BETWEEN_COMMITS = 0
colmol.run(sys.argv[1], sys.argv[2], **{**%r, "steps": 10**9})
"""


@pytest.fixture(scope="module")
def server():
    started = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    started.start()
    settings = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*started.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": settings["AWS_ENDPOINT_URL"]})
        yield
    s3fs.S3FileSystem.clear_instance_cache()
    started.stop()


@pytest.fixture
def bucket(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = uuid.uuid4().hex
    s3fs.S3FileSystem().mkdir(name)
    return f"s3://{name}"


@pytest.fixture(scope="module")
def argon():
    return colmol.build({"argon": 108}, cutoff=7.0)


def command(*words):
    with pytest.raises(SystemExit) as end:
        main(words)
    return end.value.code


def assert_same_frames(one, other):
    xr.testing.assert_equal(*(colmol.open_trajectory(x).compute() for x in (one, other)))


def test_results_plots_and_tables_are_those_on_a_disk(bucket, argon, capsys):
    local, remote = colmol.run(argon, "run.zarr", **ARGON), f"{bucket}/a/run.zarr"
    colmol.convert(local.path, remote)
    np.testing.assert_array_equal(xr.open_zarr(remote).position, local.trajectory.position)

    rdf = ("rdf", remote, "--pairs", "Ar:Ar", "-o")
    assert command(*rdf, f"{bucket}/rdf.zarr", "--plot", f"{bucket}/rdf.png") == 0
    assert command(*rdf, f"{bucket}/rdf.csv") == 0
    expected = colmol.rdf(local.trajectory, pairs=["Ar:Ar"])
    np.testing.assert_array_equal(xr.open_zarr(f"{bucket}/rdf.zarr").g, expected.g)
    assert locate(f"{bucket}/rdf.png").read_bytes().startswith(b"\x89PNG")
    assert command(*rdf, f"{bucket}/rdf.zarr") == 2
    assert "it exists already" in capsys.readouterr().err
    assert sorted(x.name for x in Url(bucket).iterdir()) == ["a", "rdf.csv", "rdf.png", "rdf.zarr"]


def test_workers_write_their_chunks_and_a_store_is_replaced_whole(bucket, argon):
    run = colmol.run(argon, "run.zarr", **ARGON)
    target = f"{bucket}/copy [1].zarr"
    colmol.save(run.trajectory, target)
    assert_same_frames(target, run.path)
    assert colmol.convert(target, f"{bucket}/last.zarr", start=-1) == 1
    assert colmol.convert(f"{bucket}/last.zarr", target, overwrite=True) == 1
    assert sorted(Url(target).contents()) == sorted(Url(f"{bucket}/last.zarr").contents())
    assert colmol.info(target)["frames"] == 1


def test_a_run_is_analysed_as_it_goes_on_and_resumed_after_a_kill(bucket, argon):
    colmol.save(argon, "argon.zarr")
    store = f"{bucket}/run.zarr"
    with subprocess.Popen([sys.executable, "-c", ENDLESS % ARGON, "argon.zarr", store]) as process:
        try:
            while not (is_store(store) and colmol.info(store)["frames"] > 1):
                assert process.poll() is None
                time.sleep(0.3)
            early = colmol.open_trajectory(store)
            rdf = colmol.rdf(early, pairs=["Ar:Ar"])
            with pytest.raises(colmol.InputError, match="is writing it"):
                colmol.resume(store)
        finally:
            process.kill()
    steps = int(read_checkpoint(store)["step"]) + 20
    resumed = colmol.resume(store, steps=steps)
    whole = colmol.run("argon.zarr", "whole.zarr", **ARGON | {"steps": steps})
    assert_same_frames(store, whole.path)
    assert resumed.averages == whole.averages
    expected = colmol.rdf(whole.trajectory, pairs=["Ar:Ar"], stop=early.sizes["frame"])
    np.testing.assert_array_equal(rdf.g, expected.g)


def test_the_lease_of_another_machine_holds_until_it_lapses(argon):
    store = f"memory://{uuid.uuid4().hex}/run.zarr"
    colmol.run(argon, store, **ARGON)
    lease = locate(store).with_name(".run.zarr.partial") / "lock"
    holder = {"token": "t", "host": f"not-{socket.gethostname()}", "process": 1}
    lease.write_bytes(json.dumps(holder | {"renewed": time.time()}).encode())
    with pytest.raises(colmol.InputError, match="on not-"):
        colmol.resume(store)
    lease.write_bytes(json.dumps(holder | {"renewed": time.time() - locks.LEASE_SECONDS}).encode())
    with StoreWriter.reopen(store) as writer:
        lease.write_bytes(json.dumps(holder | {"renewed": time.time()}).encode())
        with pytest.raises(colmol.InputError, match="another has taken over"):
            writer.commit()
    assert json.loads(lease.read_bytes())["token"] == "t"


def test_a_store_that_never_arrived_is_no_obstacle(argon, monkeypatch):
    store, copy_to = f"memory://{uuid.uuid4().hex}/run.zarr", Url.copy_to

    def failing(self, other):
        if other.name == "zarr.json":
            raise OSError("the network is down")
        copy_to(self, other)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="network"):
        patch.setattr(Url, "copy_to", failing)
        colmol.save(argon, store)
    assert Url(store).contents() and not is_store(store)
    colmol.save(argon, store)
    np.testing.assert_array_equal(colmol.load(store).system.position, argon.system.position)


def test_a_sweep_needs_no_disk(argon, tmp_path, monkeypatch):
    monkeypatch.setattr(processes._Processes, "call", lambda _, function: function())
    options = {"grid": {"temperature": [80, 90]}, "steps": 20, "seed": 2, "workers": 1}
    url = f"memory://{uuid.uuid4().hex}/sweep"
    local, remote = (colmol.sweep(argon, x, **options) for x in (tmp_path / "sweep", url))
    assert (remote.status == "finished").all()
    xr.testing.assert_equal(remote, local)
    xr.testing.assert_equal(colmol.sweep(argon, url, **options), local)


def test_what_cannot_be_reached_gets_one_message(bucket, argon, capsys):
    colmol.save(argon, "argon.zarr")
    Url(f"{bucket}/other.zarr/notes.txt").write_bytes(b"mine")
    for words, message in {
        ("info", f"{bucket}/absent.zarr"): "there is no such store",
        ("info", f"{bucket}/water.xyz"): "only a store can be read from a URL",
        ("energy", f"{bucket}/water.xyz"): "only a store can be read from a URL",
        ("convert", "argon.zarr", f"{bucket}/other.zarr", "--overwrite"): "never replaced",
        ("convert", "argon.zarr", f"{bucket}-absent/run.zarr"): "bucket does not exist",
        ("convert", "argon.zarr", "nonsense://place/run.zarr"): "no URL that fsspec knows",
    }.items():
        assert command(*words) == 2
        error = capsys.readouterr().err
        assert message in error and error.count("\n") == 1, error
