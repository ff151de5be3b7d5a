"""The sole right to write an output: a lock on a disk, or a lease on object storage."""

import errno
import fcntl
import json
import os
import secrets
import socket
import tempfile
import threading
import time
import warnings
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.files.locations import AnyPath, Location, Url, locate, remove
from colmol.io.files.syncing import sync

LEASE_SECONDS = 60.0
_COMMITTING_FILE = "zarr.json"
_COPYING_THREADS = 16
_ATTEMPTS = 3


class Taken(InputError):
    """Another process holds the claim."""


class Lock(ABC):
    """It keeps a hidden folder beside the `path`. What a killed holder left there is removed.

    The holder writes a file to `draft` or a store to `store_draft`, and then calls `publish`.
    """

    path: Location
    draft: Path
    store_draft: Location

    @property
    @abstractmethod
    def held(self) -> bool: ...

    @abstractmethod
    def publish(self) -> None: ...

    @abstractmethod
    def release(self) -> None: ...


def lock(path: AnyPath) -> Lock:
    place = locate(path)
    return _Lease(place) if isinstance(place, Url) else _Lock(place)


def is_occupied(place: Location) -> bool:
    """Whether something is there, other than the pieces of a store that never arrived."""
    return place.exists() and not (isinstance(place, Url) and _moving_mark(place).exists())


def _scratch_name(place: Location) -> str:
    return f".{place.name}.partial"


def _moving_mark(place: Url) -> Url:
    return place.with_name(_scratch_name(place)) / "moving"


class _Lock(Lock):
    """Ends with `release`, or with the process."""

    path: Path

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._scratch = self.path.with_name(_scratch_name(self.path))
        self.draft = self.store_draft = self._scratch / "new"
        self._replaced = self._scratch / "old"
        self._lock = _lock_in(self._scratch, path)
        self._clear()

    @property
    def held(self) -> bool:
        return not self._lock.closed

    def publish(self) -> None:
        sync(self.draft)
        try:
            if self.path.is_dir():
                self.path.rename(self._replaced)
            self.draft.replace(self.path)
        finally:
            self._restore()
        sync(self.path.parent)
        self._clear()

    def release(self) -> None:
        if self.held:
            with self._lock, suppress(OSError):
                self._clear()
                (self._scratch / "lock").unlink()
                self._scratch.rmdir()

    def _restore(self) -> None:
        if self._replaced.exists() and not self.path.exists():
            self._replaced.rename(self.path)

    def _clear(self) -> None:
        self._restore()
        remove(self.draft)
        remove(self._replaced)


def _lock_in(scratch: Path, path: AnyPath) -> BinaryIO:
    name = scratch / "lock"
    while True:
        scratch.mkdir(exist_ok=True)
        try:
            lock = name.open("ab")
        except FileNotFoundError:
            if scratch.is_symlink():
                raise
            continue
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as cause:
            if cause.errno in (errno.EAGAIN, errno.EACCES):
                lock.close()
                raise Taken("another process is writing it", path) from None
            advice = "its file system has no locks; take care that nothing else writes it"
            warnings.warn(located(advice, path), InputWarning, stacklevel=2)
        # The last holder may have removed this file just before it let go.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(lock.fileno()), name.stat()):
                return lock
        lock.close()


class _Lease(Lock):
    """An object that names the holder, who renews it. It lapses when the holder has died."""

    path: Url
    store_draft: Url

    def __init__(self, path: Url) -> None:
        if path.parent == path:
            raise InputError("an output needs a name within the bucket", path)
        self.path, scratch = path, path.with_name(_scratch_name(path))
        self.store_draft, self._lease = scratch / "new", scratch / "lock"
        self._holder = {
            "token": secrets.token_hex(16),
            "host": socket.gethostname(),
            "process": os.getpid(),
            "process_table": _process_table(),
        }
        scratch.mkdir()
        self._acquire()
        self._released = threading.Event()
        self._renewing = threading.Thread(target=self._keep_renewing, daemon=True)
        self._renewing.start()
        self._local = tempfile.TemporaryDirectory(prefix="colmol-")
        self.draft = Path(self._local.name, "new")
        remove(self.store_draft)

    @property
    def held(self) -> bool:
        return not self._released.is_set() and self._is_ours()

    def publish(self) -> None:
        if not self.held:
            raise Taken("another process has taken it over", self.path)
        if self.draft.exists():
            self.path.upload(self.draft)
            self.draft.unlink()
            return
        # Nothing can be renamed here, so the file that commits a store goes first and comes last.
        (mark := _moving_mark(self.path)).write_bytes(b"")
        (self.path / _COMMITTING_FILE).unlink()
        remove(self.path)
        names = [name for name in self.store_draft.contents() if name != _COMMITTING_FILE]
        with ThreadPoolExecutor(_COPYING_THREADS) as threads:
            list(threads.map(self._copy, names))
        self._copy(_COMMITTING_FILE)
        mark.unlink()
        remove(self.store_draft)

    def release(self) -> None:
        if self._released.is_set():
            return
        self._released.set()
        self._renewing.join()
        self._local.cleanup()
        with suppress(OSError):
            if self._is_ours():
                remove(self.store_draft)
                self._lease.unlink()

    def _copy(self, name: str) -> None:
        (self.path / name).parent.mkdir()
        (self.store_draft / name).copy_to(self.path / name)

    def _acquire(self) -> None:
        """Only the lease itself tells who has it.

        Services word a refusal differently, and refuse our own request too if the client repeats
        it. Some ignore the condition, so we look before we write.
        """
        holder = self._read()
        for attempts_left in reversed(range(_ATTEMPTS)):
            if _is_alive(holder):
                break
            if holder or (self._lease.exists() and not self._read()):
                self._lease.unlink()
            try:
                return self._renew(exclusive=True)
            except OSError:
                if (holder := self._read()).get("token") == self._holder["token"]:
                    return None
                if not (holder or attempts_left):
                    raise
        where = f" on {holder['host']}" if "host" in holder else ""
        advice = f"if it has died, try again in {LEASE_SECONDS:.0f} s"
        raise Taken(f"another process{where} is writing it; {advice}", self.path)

    def _renew(self, *, exclusive: bool = False) -> None:
        content = json.dumps(self._holder | {"renewed": time.time()}).encode()
        self._lease.write_bytes(content, exclusive=exclusive)

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(OSError):
                if self._is_ours():
                    self._renew()

    def _is_ours(self) -> bool:
        return self._read().get("token") == self._holder["token"]

    def _read(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError, TypeError):
            return dict(json.loads(self._lease.read_bytes()))
        return {}


def _process_table() -> str | None:
    """Name the processes whose numbers mean the same to us. Containers can share a host's name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    return None


def _is_alive(holder: dict[str, Any]) -> bool:
    try:
        if (table := holder.get("process_table")) and table == _process_table():
            with suppress(PermissionError):
                os.kill(holder["process"], 0)
        return bool(time.time() - holder["renewed"] < LEASE_SECONDS)
    except (ProcessLookupError, KeyError, TypeError):
        return False
