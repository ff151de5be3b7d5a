import pickle
import struct

import numpy as np
import pytest
from damage import count_refusals

from colmol.engine.errors import InputError, InputWarning
from colmol.io.dl_meso.history import open_history
from colmol.io.trajectory import open_trajectory

SPECIES = [(b"W", 1.0, 0.0), (b"Head", 1.5, -1.0)]
# number, species, molecule type, molecule
BEADS = [(1, 1, 0, 0), (2, 1, 0, 0), (3, 2, 1, 1), (4, 1, 1, 1), (5, 2, 1, 2), (6, 1, 1, 2)]
BONDS = [(3, 4), (5, 6)]
BOXES = np.array([[8.0, 6, 4], [8.5, 6, 4], [9, 6, 4]])
# frame, bead, position / velocity / force, xyz; in eighths, which 4-byte reals hold exactly
VALUES = np.random.default_rng(1).integers(0, 32, (3, 6, 3, 3)) / 8
ORDERS = [[4, 0, 5, 2, 1, 3], [1, 0, 2, 5, 3, 4], [5, 4, 3, 2, 1, 0]]


def sequential(version, order="<", key=1, process=0, n_processes=1, shear=0.0):
    def record(layout, *values):
        body = struct.pack(order + layout, *values)
        return struct.pack(order + "i", len(body)) + body + struct.pack(order + "i", len(body))

    own = BEADS[process::n_processes]
    records = [record("6i", 2, 1, 2, 6, len(own), 2), record("4d", *BOXES[0], BOXES[0].prod())]
    records += [record("4i", key, 0, 0, 0)] if version == "2.6" else []
    records += [record("8sddi", name.ljust(8), mass, 1, 0) for name, mass, _ in SPECIES]
    records += [record("8s", b"Soap    "), record("80s", b"title".ljust(80))]
    records += [record("4i", *bead) for bead in own] + [record("2i", *bond) for bond in BONDS]
    for frame, shuffled in enumerate(ORDERS):
        here = shuffled[process::n_processes]
        head = [frame / 2, len(here), *BOXES[frame], *([0, shear, 0] if version == "2.6" else [])]
        rows = [head, *([bead + 1, *VALUES[frame, bead, : key + 1].flat] for bead in here)]
        records += [record(f"{len(row)}d", *row) for row in rows]
    return b"".join(records)


def stream(order="<", key=1, real="d", n_beads=6):
    def pack(layout, *values):
        return struct.pack(order + layout.replace("d", real), *values)

    parts = [pack("iiqii80s", 1, struct.calcsize(real), 0, 3, 100, b"title")]
    parts += [pack("9i", 2, 1, 2, n_beads, 2, key, 0, 0, 0)]
    parts += [pack("8sdddi", name.ljust(8), mass, 1, charge, 0) for name, mass, charge in SPECIES]
    parts += [b"Soap    ", *(pack("4i", *bead) for bead in BEADS[::-1])]
    parts += [pack("2i", *bond) for bond in BONDS]
    for frame, shuffled in enumerate(ORDERS):
        values = VALUES[frame, shuffled, : key + 1]
        values[:, 0] -= BOXES[frame] / 2
        parts += [pack("di6d", frame / 2, 6, *BOXES[frame], 0, 0, 0)]
        parts += [pack("6i", *np.add(shuffled, 1)), pack(f"{values.size}d", *values.flat)]
    return b"".join(parts)


def written(folder, content, name="HISTORY"):
    (folder / name).write_bytes(content)
    return folder / name


def parallel(folder, version="2.6", digits=6):
    contents = [sequential(version, process=process, n_processes=3) for process in range(3)]
    return [written(folder, each, f"HISTORY{i:0{digits}}") for i, each in enumerate(contents)]


def assert_is_the_run(dataset, key=1, n_frames=3):
    for place, name in enumerate(["position", "velocity", "force"]):
        assert (name in dataset) == (place <= key)
        if name in dataset:
            assert dataset[name].dtype == np.float64
            np.testing.assert_array_equal(dataset[name], VALUES[:n_frames, :, place])
    np.testing.assert_array_equal(dataset.cell, [np.diag(box) for box in BOXES[:n_frames]])
    assert dataset.time.values.tolist() == [0, 0.5, 1][:n_frames]
    assert dataset.name.values.tolist() == ["W", "W", "Head", "W", "Head", "W"]
    assert dataset.mass.values.tolist() == [1, 1, 1.5, 1, 1.5, 1]
    assert dataset.molecule_id.values.tolist() == [-1, -1, 1, 1, 2, 2]
    assert dataset.molecule_type.values.tolist() == ["", ""] + ["Soap"] * 4
    assert dataset.bond.values.tolist() == [[2, 3], [4, 5]]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("version", "key"), [("2.5", 1), ("2.6", 0), ("2.6", 1), ("2.6", 2)])
def test_sequential_versions(tmp_path, version, key, order):
    assert_is_the_run(open_history(written(tmp_path, sequential(version, order, key))), key)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("real", "key"), [("d", 0), ("f", 1), ("d", 2)])
def test_stream_version(tmp_path, real, key, order):
    dataset = open_history(written(tmp_path, stream(order, key, real)))
    assert_is_the_run(dataset, key)
    assert dataset.charge.values.tolist() == [0, 0, -1, 0, -1, 0]


@pytest.mark.parametrize(("version", "digits"), [("2.5", 4), ("2.6", 6)])
def test_a_parallel_run_opens_by_any_of_its_names(tmp_path, version, digits):
    paths = parallel(tmp_path, version, digits)
    for path in (tmp_path, tmp_path / "HISTORY", paths[0], paths[2]):
        assert_is_the_run(open_trajectory(path))


def test_any_name_will_do(tmp_path):
    assert_is_the_run(open_trajectory(written(tmp_path, stream(), "run.bin")))


def test_serial_runs_may_have_numbered_names(tmp_path):
    written(tmp_path, sequential("2.6", key=0), "HISTORY0000")
    assert_is_the_run(open_history(written(tmp_path, sequential("2.5"), "HISTORY0001")))


@pytest.mark.parametrize("process", range(3))
def test_a_missing_file_is_named(tmp_path, process):
    parallel(tmp_path)[process].unlink()
    with pytest.raises(InputError, match=f"4 of its 6 beads .* HISTORY00000{process} .* missing"):
        open_history(tmp_path)


def test_a_file_of_another_run_is_refused(tmp_path):
    parallel(tmp_path)[1].write_bytes(sequential("2.6", key=2, process=1, n_processes=3))
    with pytest.raises(InputError, match="HISTORY000001: its header is of another run"):
        open_history(tmp_path)


def test_frames_are_read_later_and_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parallel(tmp_path)
    dataset = open_history("HISTORY")
    monkeypatch.chdir(tmp_path.parent)
    assert dataset.position.chunks is not None
    assert_is_the_run(pickle.loads(pickle.dumps(dataset)))


def test_early_versions_take_charges_from_field(tmp_path):
    path = written(tmp_path, sequential("2.5"))
    assert not open_history(path).charge.any()
    (tmp_path / "FIELD").write_text("title\nspecies 2\nHead 9 -2 0\nW 1 0 2\n")
    assert open_history(path).charge.values.tolist() == [0, 0, -2, 0, -2, 0]
    (tmp_path / "FIELD").write_text("title\nspecies 1\nW 1 1 2\n")
    with pytest.warns(InputWarning, match="lacks the species Head"):
        assert not open_history(path).charge.any()


def test_shear_is_reported(tmp_path):
    with pytest.warns(InputWarning, match="shear is ignored"):
        open_history(written(tmp_path, sequential("2.6", shear=0.5)))


@pytest.mark.parametrize("content", [sequential("2.5"), stream()], ids=["2.5", "2.7"])
def test_a_last_frame_cut_short_is_skipped(tmp_path, content):
    with pytest.warns(InputWarning, match="frame 3 is cut short"):
        assert_is_the_run(open_history(written(tmp_path, content[:-5])), n_frames=2)


def test_the_slowest_process_ends_a_parallel_run(tmp_path):
    path = parallel(tmp_path)[1]
    path.write_bytes(path.read_bytes()[: -(72 + 2 * 64)])
    with pytest.warns(InputWarning, match="HISTORY000001: frame 3 is cut short"):
        assert_is_the_run(open_history(tmp_path), n_frames=2)


@pytest.mark.parametrize(
    ("skip", "value", "cause"),
    [
        (0, struct.pack("<i", 7), "expected a record of 56 bytes"),
        (4, struct.pack("<d", 7), "this bead's number is not within 1 to 6"),
        (4, struct.pack("<d", 2), "this bead is listed twice"),
        (12, struct.pack("<d", np.nan), "this bead has a value that is no number"),
    ],
)
def test_a_damaged_record_is_named_by_its_byte(tmp_path, skip, value, cause):
    content = bytearray(sequential("2.6"))
    start = len(content) - 64
    content[start + skip : start + skip + len(value)] = value
    with pytest.raises(InputError, match=f"HISTORY: at byte {start}: {cause}"):
        open_history(written(tmp_path, content)).load()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (stream(n_beads=2_000_000_000), "too short for 2,000,000,000 records"),
        (b"timestep 1\n", "no HISTORY file of DL_MESO"),
        (b"", "no HISTORY file of DL_MESO"),
    ],
    ids=["huge", "text", "empty"],
)
def test_bad_headers(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        open_history(written(tmp_path, content))


@pytest.mark.parametrize("content", [sequential("2.6"), stream(">")], ids=["2.6", "2.7"])
def test_damage_is_never_a_crash(tmp_path, content):
    assert count_refusals(lambda path: open_history(path).load(), written(tmp_path, content)) > 10
