"""A rename outlasts a loss of power only once its folder is synced."""

import errno
import os
import stat
from pathlib import Path

import pytest

import colmol
from colmol.io.files.output import new_file


@pytest.fixture
def events(monkeypatch):
    """The inodes that are synced, and for each rename its target and the inode of its folder."""
    seen, fsync, replace = [], os.fsync, Path.replace

    def syncing(handle):
        fsync(handle)
        seen.append(os.fstat(handle).st_ino)

    def replacing(self, target):
        replace(self, target)
        seen.append((target, target.parent.stat().st_ino))

    monkeypatch.setattr(os, "fsync", syncing)
    monkeypatch.setattr(Path, "replace", replacing)
    return seen


def test_all_that_a_root_lists_is_synced_before_it_and_the_root_after(tmp_path, events):
    colmol.run(colmol.build({"argon": 40}, cutoff=5.0), tmp_path / "a.zarr", steps=2, seed=1)
    waiting = set()
    for event in events:
        if isinstance(event, int):
            waiting.discard(event)
            continue
        target, folder = event
        if target.name == "zarr.json" and target.parent.name in ("new", "a.zarr"):
            assert not waiting
        waiting.add(folder)
    assert len(events) > 20 and not waiting


def test_a_file_is_synced_before_its_rename_and_its_folder_after(tmp_path, events):
    with new_file(path := tmp_path / "a.txt", False) as draft:
        draft.write_text("a")
    folder = tmp_path.stat().st_ino
    assert events == [path.stat().st_ino, (path, folder), folder]


def test_a_file_system_that_cannot_sync_folders(tmp_path, monkeypatch):
    def refusing(handle):
        if stat.S_ISDIR(os.fstat(handle).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", refusing)
    colmol.save(colmol.build({"argon": 40}, cutoff=5.0), tmp_path / "a.zarr")
    assert colmol.info(tmp_path / "a.zarr")["frames"] == 1
