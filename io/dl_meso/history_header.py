"""What a HISTORY file says before its frames, in DL_MESO 2.5, 2.6 and 2.7."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from colmol.engine.errors import InputError
from colmol.io.dl_meso.records import Encoding, RecordFile, Records, damaged, open_records
from colmol.io.text.lines import open_bytes

VECTORS: tuple[str, ...] = ("position", "velocity", "force")
# The lengths of records: the counts that open 2.5 and 2.6, and the keys that only 2.6 has.
_COUNTS_LENGTH = 24
_KEYS_LENGTH = 16
_LARGEST = 1e30  # of a mass or a charge
_COUNTS = [(name, "i4") for name in ("species", "molecule_types", "unbonded", "beads")]
_KEYS = [("data_key", "i4"), ("surfaces", "i4", 3)]
_BEAD = [(name, "i4") for name in ("number", "species", "molecule_type", "molecule")]


class Layout(NamedTuple):
    """All that is needed to read the frames of one file."""

    path: Path
    version: str
    encoding: Encoding
    n_beads: int
    vectors: tuple[str, ...]


class Header(NamedTuple):
    """In a parallel run, `beads` and `bonds` are those of one process."""

    layout: Layout
    species: Records
    molecule_types: Records
    beads: Records
    bonds: Records
    frames_start: int
    announced_frames: int


def encoding_of(head: bytes) -> Encoding | None:
    """Tell a HISTORY file by its first eight bytes."""
    for encoding in (Encoding("little", True), Encoding("big", True)):
        first, second = (int.from_bytes(head[at : at + 4], encoding.byte_order) for at in (0, 4))
        if first == _COUNTS_LENGTH:
            return encoding
        if first == 1 and second in (4, 8):
            return Encoding(encoding.byte_order, False, f"f{second}")
    return None


def read_header(path: Path) -> Header:
    with open_bytes(path) as stream:
        encoding = encoding_of(stream.read(8))
    if encoding is None:
        raise damaged(path, 0, "this is no HISTORY file of DL_MESO 2.5, 2.6 or 2.7")
    with open_records(path, encoding) as file:
        header = _sequential_header(file) if encoding.framed else _stream_header(file)
    _check(header)
    return header


def require_same_run(header: Header, first: Header) -> None:
    if not (
        header.layout[1:] == first.layout[1:]
        and np.array_equal(header.species.rows, first.species.rows)
        and np.array_equal(header.molecule_types.rows, first.molecule_types.rows)
    ):
        cause = f"its header is of another run than that of {first.layout.path.name}"
        raise InputError(cause, header.layout.path)


def _sequential_header(file: RecordFile) -> Header:
    counts = file.read([*_COUNTS, ("own_beads", "i4"), ("bonds", "i4")], 1, "the counts")
    file.read([("box", "f8", 4)], 1, "the box")
    version, vectors = "2.5", VECTORS[:2]
    if file.next_length() == _KEYS_LENGTH:
        version, vectors = "2.6", _vectors(file.read(_KEYS, 1, "the data key"))
    n_species, n_types, _, n_beads, n_own, n_bonds = _counts(counts, "own_beads", "bonds")
    fields = [("name", "S8"), ("mass", "f8"), ("radius", "f8"), ("frozen", "i4")]
    species = file.read(fields, n_species, "a species")
    types = file.read([("name", "S8")], n_types, "a molecule's name")
    file.read([("title", "S80")], 1, "the title")
    layout = Layout(Path(file.path), version, file.encoding, n_beads, vectors)
    return Header(layout, species, types, *_tables(file, n_own, n_bonds), file.stream.tell(), 0)


def _stream_header(file: RecordFile) -> Header:
    fields = [("marks", "i4", 2), ("size", "i8"), ("frames", "i4"), ("step", "i4")]
    n_frames = int(file.read([*fields, ("title", "S80")], 1, "the title").rows["frames"][0])
    counts = file.read([*_COUNTS, ("bonds", "i4"), *_KEYS], 1, "the counts")
    n_species, n_types, _, n_beads, n_bonds = _counts(counts, "bonds")
    layout = Layout(Path(file.path), "2.7", file.encoding, n_beads, _vectors(counts))
    reals = [(name, file.encoding.real) for name in ("mass", "radius", "charge")]
    species = file.read([("name", "S8"), *reals, ("frozen", "i4")], n_species, "a species")
    types = file.read([("name", "S8")], n_types, "a molecule's name")
    beads, bonds = _tables(file, n_beads, n_bonds)
    return Header(layout, species, types, beads, bonds, file.stream.tell(), n_frames)


def _counts(counts: Records, *more: str) -> list[int]:
    values = [int(counts.rows[name][0]) for name in (*dict(_COUNTS), *more)]
    counts.require(min(values) >= 0, "a count is negative")
    counts.require(counts.rows["beads"] > 0, "there are no beads")
    return values


def _vectors(keys: Records) -> tuple[str, ...]:
    key = int(keys.rows["data_key"][0])
    keys.require(0 <= key < len(VECTORS), f"the data key is {key}, not 0, 1 or 2")
    return VECTORS[: key + 1]


def _tables(file: RecordFile, n_beads: int, n_bonds: int) -> tuple[Records, Records]:
    return file.read(_BEAD, n_beads, "a bead"), file.read([("ends", "i4", 2)], n_bonds, "a bond")


def _check(header: Header) -> None:
    n_beads, species = header.layout.n_beads, header.species
    mass = species.rows["mass"]
    species.require((mass >= 0) & (mass < _LARGEST), "this species has an impossible mass")
    if header.layout.version == "2.7":
        species.require(abs(species.rows["charge"]) < _LARGEST, "this species' charge is no number")
    beads = header.beads.rows
    for name, lowest, highest in (
        ("number", 1, n_beads),
        ("species", 1, len(species.rows)),
        ("molecule_type", 0, len(header.molecule_types.rows)),
    ):
        sound = (lowest <= beads[name]) & (beads[name] <= highest)
        cause = f"this bead's {name.replace('_', ' ')} is not within {lowest} to {highest}"
        header.beads.require(sound, cause)
    numbered = (beads["molecule_type"] == 0) | (beads["molecule"] >= 0)
    header.beads.require(numbered, "this bead's molecule has a negative number")
    ends = header.bonds.rows["ends"]
    sound = ((ends >= 1) & (ends <= n_beads)).all(axis=1) & (ends[:, 0] != ends[:, 1])
    header.bonds.require(sound, f"this bond does not join two of the {n_beads} beads")
