"""Outputs that have one writer, and that appear whole or not at all."""

import errno
import fcntl
import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.text import AnyPath


class Claim:
    """The sole right to write a path, until `release` or the end of the process.

    It keeps a hidden folder beside the path. That holds the lock, and the `draft` that `publish`
    moves into place; what a killed process left there is removed by the next claim.
    """

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path).resolve()
        self._scratch = self.path.with_name(f".{self.path.name}.partial")
        self.draft = self._scratch / "new"
        self._replaced = self._scratch / "old"
        self._lock = _lock_in(self._scratch, path)
        self._clear()

    @property
    def held(self) -> bool:
        return not self._lock.closed

    def publish(self) -> None:
        try:
            if self.path.is_dir():
                self.path.rename(self._replaced)
            self.draft.replace(self.path)
        finally:
            if self._replaced.exists() and not self.path.exists():
                self._replaced.rename(self.path)
        self._clear()

    def release(self) -> None:
        if self.held:
            with self._lock, suppress(OSError):
                self._clear()
                (self._scratch / "lock").unlink()
                self._scratch.rmdir()

    def _clear(self) -> None:
        for leftover in (self.draft, self._replaced):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink(missing_ok=True)


def check_free(path: AnyPath, overwrite: bool) -> None:
    """Refuse a path that is taken, or whose folder cannot be written to."""
    if "://" in str(path):
        raise InputError("outputs must be local paths, not URLs", path)
    folder = Path(path).resolve().parent
    if not folder.is_dir():
        raise InputError(f"there is no folder {Path(path).parent}", path)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError("its folder cannot be written to", path)
    if Path(path).exists() and not overwrite:
        raise InputError(
            "it exists already; choose another name, or replace it with --overwrite "
            "(overwrite=True in Python)",
            path,
        )


def check_file_output(path: AnyPath, overwrite: bool) -> None:
    """Refuse, before the work is done, a path where no new file may be written."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError("it exists and is not a plain file, so it is never replaced", path)
    check_free(path, overwrite)


@contextmanager
def new_file(
    path: AnyPath, overwrite: bool, check: Callable[[AnyPath, bool], None] = check_file_output
) -> Iterator[Path]:
    """Yield where to write a file or a folder, which becomes `path` unless the block fails."""
    check(path, overwrite)
    claim = Claim(path)
    try:
        yield claim.draft
        check(path, overwrite)
        claim.publish()
    finally:
        claim.release()


@contextmanager
def scratch_store(beside: AnyPath) -> Iterator[Path]:
    """Yield where to keep a store for a while, on the file system of an output."""
    claim = Claim(Path(beside).with_name(f"{Path(beside).name}.zarr.scratch"))
    try:
        claim.draft.mkdir()
        yield claim.draft / "result.zarr"
    finally:
        claim.release()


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
                raise InputError("another process is writing it", path) from None
            advice = "its file system has no locks; take care that nothing else writes it"
            warnings.warn(located(advice, path), InputWarning, stacklevel=2)
        # The last holder may have removed this file just before it let go.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(lock.fileno()), name.stat()):
                return lock
        lock.close()
