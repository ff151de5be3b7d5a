import errno
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.store import (
    StoreWriter,
    check_output,
    is_store,
    open_store,
    open_thermo,
    read_attributes,
    read_checkpoint,
    read_system,
)

pytestmark = pytest.mark.filterwarnings("error")

# Eight frames of this many atoms fill a chunk.
N_ATOMS = 20_000
LATTICE = np.arange(3 * N_ATOMS, dtype=np.float32).reshape(-1, 3) % 17


def create(path, n_atoms=N_ATOMS, **options):
    names = np.resize(["O", "Hα"], n_atoms)
    topology = Topology(name=names, mass=1.0, bonds=[[0, 1]])
    options = {"cell_shape": "orthorhombic", "model": None, "attributes": {"seed": 7}} | options
    return StoreWriter.create(path, topology, **options)


def frame(step, n_atoms=N_ATOMS):
    position = LATTICE[:n_atoms] + step
    return {"step": step, "time": step / 2, "position": position, "cell": np.eye(3) * (9 + step)}


def advance(writer, count):
    """Commit more frames, each with a sample, and a checkpoint that tells their number."""
    first = 0 if writer.last_frame_step is None else writer.last_frame_step + 1
    for step in range(first, first + count):
        writer.add_frame(frame(step))
        steps = np.array([step])
        writer.add_samples({"step": steps, "time": steps / 2, "bond_energy": -1.0 * steps})
    commit(writer)


def commit(writer):
    count = writer.last_frame_step + 1
    writer.commit({"count": np.array(count), "state": np.full(50, count)}, {"count": count})


def committed_count(path):
    """Check that plain xarray sees one whole commit; return its number of frames."""
    root, thermo = xr.open_zarr(path, chunks=None), xr.open_zarr(path, group="thermo", chunks=None)
    steps = np.arange(root.attrs["count"])
    np.testing.assert_array_equal(root.step, steps)
    assert np.array_equal(root.position, LATTICE + steps[:, None, None].astype(np.float32))
    np.testing.assert_array_equal(root.cell[:, 1, 1], 9 + steps)
    np.testing.assert_array_equal(thermo.bond_energy, -steps)
    np.testing.assert_array_equal(read_checkpoint(path)["state"], np.full(50, len(steps)))
    return len(steps)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.zarr"


def test_plain_xarray_reads_names_integers_and_units(path):
    with create(path) as writer:
        advance(writer, 3)
    root, thermo = xr.open_zarr(path), xr.open_zarr(path, group="thermo")
    assert root.name.values[:2].tolist() == ["O", "Hα"]
    assert root.bond.values.tolist() == [[0, 1]]
    assert root.type.dtype == np.int32 and not root.type.values.any()
    assert root.position.dtype == np.float32 and root.position.dims == ("frame", "atom", "xyz")
    assert root.position.sel(xyz="y").time.values.tolist() == [0, 0.5, 1]
    assert all("units" in v.attrs for v in (*root.variables.values(), *thermo.variables.values()))
    assert root.attrs["colmol_format"] == 1 and root.attrs["seed"] == 7
    xr.testing.assert_identical(open_store(path), root)
    xr.testing.assert_identical(open_thermo(path), thermo)
    assert [entry.name for entry in path.parent.iterdir()] == ["run.zarr"]


def test_appending_across_chunks_and_reopening(path):
    with create(path) as writer:
        for count in (1, 7, 3):
            advance(writer, count)
        writer.add_frame(frame(11))
        assert writer.pending_bytes > LATTICE.nbytes and writer.last_frame_step == 11
    assert committed_count(path) == 11
    for count in (5, 17):
        with StoreWriter.reopen(path) as writer:
            assert writer.last_frame_step == writer.last_sample_step
            advance(writer, count)
            assert writer.pending_bytes == 0
    assert committed_count(path) == 33
    assert len(list(path.glob("position/c*"))) == 5 and len(list(path.glob("step/c*"))) == 1
    assert len(list(path.glob("checkpoint/*/zarr.json"))) == 1


def test_frames_are_copied_when_added(path):
    values = frame(0, 2)
    with create(path, 2) as writer:
        writer.add_frame(values)
        values["position"][:] = -1
        writer.commit()
    np.testing.assert_array_equal(open_store(path).position[0], LATTICE[:2])


def test_a_checkpoint_holds_any_array_and_outlasts_commits_without_one(path):
    checkpoint = {
        "step": np.array(2**62),
        "force0.anchor": np.random.default_rng(0).normal(size=(200_001, 3))[::-1],
        "empty": np.empty((0, 3), np.float32),
        "flat": np.empty((3, 0)),
        "stream": np.array([2**64 - 1, 0], np.uint64),
        "flags": np.array([[True, False]]).T,
        "mode": np.array([1 + 2j]),
        "label": np.array("Å"),
    }
    with create(path, 2) as writer:
        writer.commit(checkpoint)
        writer.commit(attributes={"seed": np.int64(8)})
    found = read_checkpoint(path)
    assert found.keys() == checkpoint.keys() and read_attributes(path)["seed"] == 8
    for name, values in checkpoint.items():
        np.testing.assert_array_equal(found[name], values, strict=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocity": LATTICE[:2]}, "those before it hold"),
        ({"position": LATTICE[:3]}, r"shape \(3, 3\)"),
        ({"step": 0}, "does not come after"),
    ],
)
def test_a_frame_that_does_not_fit_changes_nothing(path, change, message):
    with create(path, 2) as writer:
        writer.add_frame(frame(0, 2))
        with pytest.raises(InputError, match=message):
            writer.add_frame(frame(1, 2) | change)
        writer.commit()
    assert open_store(path).sizes["frame"] == 1


def test_an_old_store_stays_until_the_first_commit(path):
    with create(path) as writer:
        assert not path.exists()
        advance(writer, 2)
    with pytest.raises(InputError, match="--overwrite"):
        create(path)
    with create(path, overwrite=True) as writer:
        writer.add_frame(frame(0))
    assert committed_count(path) == 2
    with create(path, overwrite=True) as writer:
        advance(writer, 1)
    assert committed_count(path) == 1


def test_what_is_not_a_store_is_never_replaced(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "zarr.json").write_text('{"attributes": {}}')
    (tmp_path / "water.xyz").write_text("3")
    for name in ("notes", "water.xyz", "."):
        assert not is_store(tmp_path / name)
        with pytest.raises(InputError, match="never replaced"):
            create(tmp_path / name, overwrite=True)
    with pytest.raises(InputError, match="no folder"):
        check_output(tmp_path / "absent" / "run.zarr")


def test_one_writer_at_a_time(path):
    with create(path) as writer:
        with pytest.raises(InputError, match="another process"):
            create(path)
        advance(writer, 1)
        for second in (StoreWriter.reopen, lambda path: check_output(path, True)):
            with pytest.raises(InputError, match="another process"):
                second(path)
        advance(writer, 1)
    with pytest.raises(InputError, match="closed"):
        writer.commit()
    assert committed_count(path) == 2


@pytest.mark.parametrize("first_commit", [False, True])
@pytest.mark.parametrize("interrupt", [False, True])
def test_a_commit_may_fail_at_any_file(tmp_path, monkeypatch, first_commit, interrupt):
    """A full disk stops a file from being replaced; Ctrl-C may come just after it was."""
    replace, calls, fatal = Path.replace, [], None

    def failing_replace(draft, target):
        calls.append(mine := object())
        if calls.index(mine) != fatal:
            return replace(draft, target)
        if interrupt:
            replace(draft, target)
            raise KeyboardInterrupt
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", failing_replace)
    before = 0 if first_commit else 1
    for attempt in range(100):
        path, fatal = tmp_path / f"{attempt}.zarr", None
        with create(path) as writer:
            if before:
                advance(writer, before)
            calls.clear()
            fatal = attempt
            try:
                advance(writer, 1)
                break
            except (OSError, KeyboardInterrupt):
                fatal = None
            found = committed_count(path) if path.exists() else 0
            assert found == before or (interrupt and found == before + 1)
            commit(writer)
        assert read_checkpoint(path)["count"] == before + 1
    assert 10 < attempt < 99
    assert committed_count(tmp_path / f"{attempt - 1}.zarr") == before + 1


@pytest.mark.parametrize("damage", ["missing", "truncated", "flipped"])
def test_a_damaged_chunk_is_never_read_as_numbers(path, damage):
    with create(path) as writer:
        advance(writer, 2)
    chunk = path / "position" / "c.0.0.0"
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.unlink()
    if damage != "missing":
        chunk.write_bytes(content[:-9] if damage == "truncated" else content)
    for read in (read_system, StoreWriter.reopen, lambda path: open_store(path).load()):
        with pytest.raises(InputError, match="damaged: position"):
            read(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda root: root["attributes"].update(colmol_format=2), "newer colmol"),
        (lambda root: root.pop("consolidated_metadata"), "damaged"),
        (lambda root: root["consolidated_metadata"]["metadata"]["cell"].pop("codecs"), "damaged"),
    ],
)
def test_a_bad_root_is_refused(path, edit, message):
    with create(path) as writer:
        advance(writer, 1)
    root = json.loads((path / "zarr.json").read_text())
    edit(root)
    (path / "zarr.json").write_text(json.dumps(root))
    for read in (open_store, read_checkpoint, StoreWriter.reopen):
        with pytest.raises(InputError, match=message):
            read(path)
