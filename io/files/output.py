"""Outputs that have one writer, and that appear whole or not at all."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath, Location, locate
from colmol.io.files.locks import Lock, is_occupied, lock

Check = Callable[[AnyPath, bool], None]


def check_free(path: AnyPath, overwrite: bool) -> None:
    """Refuse a path that is taken, or whose folder cannot be written to."""
    if isinstance(place := locate(path), Path):
        folder = place.resolve().parent
        if not folder.is_dir():
            raise InputError(f"there is no folder {place.parent}", path)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError("its folder cannot be written to", path)
    if not overwrite and is_occupied(place):
        raise InputError(
            "it exists already; choose another name, or replace it with --overwrite "
            "(overwrite=True in Python)",
            path,
        )


def check_file_output(path: AnyPath, overwrite: bool) -> None:
    """Refuse, before the work is done, a path where no new file may be written."""
    if (place := locate(path)).exists() and not place.is_file():
        raise InputError("it exists and is not a plain file, so it is never replaced", path)
    check_free(path, overwrite)


@contextmanager
def new_output(path: AnyPath, overwrite: bool, check: Check) -> Iterator[Lock]:
    """Yield a claim whose draft becomes `path`, unless the block fails."""
    check(path, overwrite)
    held = lock(path)
    try:
        yield held
        check(path, overwrite)
        held.publish()
    finally:
        held.release()


@contextmanager
def new_file(path: AnyPath, overwrite: bool, check: Check = check_file_output) -> Iterator[Path]:
    """Yield the local path at which to write a file."""
    with new_output(path, overwrite, check) as held:
        yield held.draft


@contextmanager
def scratch_store(beside: AnyPath) -> Iterator[Location]:
    """Yield where to keep a store for a while, on the file system of an output."""
    place = locate(beside)
    held = lock(place.with_name(f"{place.name}.zarr.scratch"))
    try:
        held.store_draft.mkdir()
        yield held.store_draft / "result.zarr"
    finally:
        held.release()
