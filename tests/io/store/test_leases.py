"""Leases under the replies of various services, on a file system in memory."""

import errno
import json
import socket
import subprocess
import time
import uuid

import pytest

from colmol.io.files import locks
from colmol.io.files.locations import ServiceError, Url


@pytest.fixture
def store():
    return Url(f"memory://{uuid.uuid4().hex}/a.zarr")


def leave(store, age=0, **holder):
    content = {"token": "t", "host": "node", "process": 1, "renewed": time.time() - age} | holder
    (store.with_name(".a.zarr.partial") / "lock").write_bytes(json.dumps(content).encode())


def take(store):
    lease = locks.lock(store)
    assert lease.held
    lease.release()


def serve(monkeypatch, put):
    write = Url.write_bytes

    def writing(self, content, *, exclusive=False):
        (put if exclusive else lambda x: x())(lambda: write(self, content))

    monkeypatch.setattr(Url, "write_bytes", writing)


@pytest.mark.parametrize("error", [FileExistsError, ServiceError])
def test_a_request_that_was_stored_and_then_refused_as_a_repeat(store, monkeypatch, error):
    def put(write):
        write()
        raise error(errno.EINVAL, "a precondition failed")

    serve(monkeypatch, put)
    take(store)


@pytest.mark.parametrize("error", [FileExistsError, ServiceError])
def test_a_race_that_is_lost(store, monkeypatch, error):
    def put(_):
        leave(store)
        raise error(errno.EINVAL, "a precondition failed")

    serve(monkeypatch, put)
    with pytest.raises(locks.Taken, match="on node"):
        take(store)


def test_a_refusal_without_a_holder_is_the_services_own(store, monkeypatch):
    def put(_):
        raise ServiceError(errno.EIO, "access denied")

    serve(monkeypatch, put)
    with pytest.raises(ServiceError, match="access denied"):
        take(store)


def test_a_service_that_ignores_the_condition(store, monkeypatch):
    serve(monkeypatch, lambda write: write())
    leave(store)
    with pytest.raises(locks.Taken):
        take(store)
    leave(store, age=locks.LEASE_SECONDS)
    take(store)


def test_a_lease_that_is_no_json(store):
    (store.with_name(".a.zarr.partial") / "lock").write_bytes(b"?")
    take(store)


def test_a_process_counts_as_dead_only_where_we_could_see_it(store):
    with subprocess.Popen(["true"]) as ended:
        holder = {"host": socket.gethostname(), "process": ended.pid}
    for table in (None, "another container"):
        leave(store, **holder, process_table=table)
        with pytest.raises(locks.Taken):
            take(store)
    if table := locks._process_table():
        leave(store, **holder, process_table=table)
        take(store)
