"""DL_MESO's HISTORY as a trajectory, from one file or from those of a parallel run."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.dl_meso.field import NAME_LENGTH, field_beside, read_species
from colmol.io.dl_meso.history_frames import HistoryFiles, Share, index_shares, mark_beads
from colmol.io.dl_meso.history_header import Header, encoding_of, read_header, require_same_run
from colmol.io.dl_meso.records import Records, damaged
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays, trajectory_from
from colmol.io.structures.beads import bead_topology
from colmol.io.text.lines import open_bytes
from colmol.io.text.scanning import warn

_NUMBERED = re.compile(r"(?P<stem>.*\D)(?P<process>\d{4}|\d{6})")


def is_history(path: Path) -> bool:
    """Whether a path is a HISTORY file, or stands for one. A store is never taken for a run."""
    if (path / "zarr.json").exists() or not (first := _first_file(path)).is_file():
        return False
    with open_bytes(first) as stream:
        return encoding_of(stream.read(8)) is not None


def open_history(path: AnyPath) -> xr.Dataset:
    """Open a HISTORY of DL_MESO 2.5, 2.6 or 2.7; frames are read only when they are used.

    For a parallel run, `path` is any of its files, their name without the number, or their folder.
    Positions of 2.7 are shifted by half the box, which puts the origin in its corner. The earlier
    versions store no charges; those of a FIELD in the same folder are used.
    """
    headers = _headers(_first_file(Path(path)))
    topology, frames = _topology(headers), _frames(headers)
    layouts = (header.layout._replace(path=header.layout.path.absolute()) for header in headers)
    files = HistoryFiles(tuple(layouts))
    places = [[share.start for share in shares] for shares in frames]
    by_frame = lazy_arrays(files.read, places, files.unread(0))
    by_frame["time"] = np.array([shares[0].time for shares in frames])
    if any(shares[0].sheared for shares in frames):
        warn("its shear is ignored, so distances across the sliding faces are wrong", path)
    return trajectory_from(
        topology, by_frame, reduced=True, cell_shape="orthorhombic", cell_origin="corner"
    )


def _first_file(path: Path) -> Path:
    path = path / "HISTORY" if path.is_dir() else path
    return path if path.exists() else min(_numbered(path), default=path)


def _headers(path: Path) -> list[Header]:
    given = read_header(path)
    name = _NUMBERED.fullmatch(path.name)
    if name is None or given.layout.version == "2.7":
        _require_all_beads([given], "the files of a parallel run must keep their numbers")
        return [given]
    numbered = _numbered(path.with_name(name["stem"]))
    paths = [each for each in numbered if len(each.name) == len(path.name)]
    headers = [given if each == path else read_header(each) for each in sorted(paths)]
    n_listed = sum(len(header.beads.rows) for header in headers)
    # Serial runs, too, can be given numbered names.
    if n_listed > len(given.beads.rows) == given.layout.n_beads:
        return [given]
    for header in headers:
        require_same_run(header, given)
    width = len(name["process"])
    expected = (f"{name['stem']}{process:0{width}}" for process in range(len(paths) + 1))
    missing = next(each for each in expected if path.with_name(each) not in paths)
    _require_all_beads(headers, f"{missing} of this parallel run is missing")
    return headers


def _numbered(stem: Path) -> list[Path]:
    names = (_NUMBERED.fullmatch(each.name) for each in stem.parent.glob("*[0-9]"))
    return [stem.with_name(name[0]) for name in names if name and name["stem"] == stem.name]


def _require_all_beads(headers: list[Header], reason: str) -> None:
    n_listed, layout = sum(len(header.beads.rows) for header in headers), headers[0].layout
    if n_listed < layout.n_beads:
        cause = f"only {n_listed:,} of its {layout.n_beads:,} beads are found; {reason}"
        raise damaged(layout.path, 0, cause)


def _topology(headers: list[Header]) -> Topology:
    first = headers[0]
    seen = np.zeros(first.layout.n_beads, bool)
    beads = np.empty(len(seen), first.beads.rows.dtype)
    for header in headers:
        beads[mark_beads(header.beads, seen)] = header.beads.rows
    names, species = _names(first.species), beads["species"] - 1
    stored = first.layout.version == "2.7"
    charge = first.species.rows["charge"] if stored else _field_charges(names, first.layout.path)
    # A bond between the domains of two processes is in both files.
    ends = np.concatenate([header.bonds.rows["ends"] for header in headers]) - 1
    return bead_topology(
        names[species],
        type=species + 1,
        mass=first.species.rows["mass"].astype(float)[species],
        charge=charge.astype(float)[species],
        bonds=np.unique(np.sort(ends), axis=0),
        molecule_id=np.where(beads["molecule_type"] > 0, beads["molecule"], -1).astype(np.int32),
        molecule_type=np.append("", _names(first.molecule_types))[beads["molecule_type"]],
    )


def _names(records: Records) -> Strings:
    return np.array([name.decode("latin-1").strip() for name in records.rows["name"]], np.str_)


def _field_charges(names: Strings, path: Path) -> Floats:
    if (field := field_beside(path)) is not None:
        charges = {name[:NAME_LENGTH]: kind.charge for name, kind in read_species(field).items()}
        if not (lacking := [name for name in names if name not in charges]):
            return np.array([charges[name] for name in names])
        warn(f"it lacks the species {lacking[0]}, so {path.name} is read without charges", field)
    return np.zeros(len(names))


def _frames(headers: list[Header]) -> list[tuple[Share, ...]]:
    """Return each whole frame's share in every file."""
    indexed = [index_shares(header) for header in headers]
    frames = list(zip(*(shares for shares, _ in indexed), strict=False))
    paths, n_beads = [header.layout.path for header in headers], headers[0].layout.n_beads
    for shares in frames:
        for share, path in zip(shares, paths, strict=True):
            if share.time != shares[0].time:
                cause = f"this frame has time {share.time:g}, but {shares[0].time:g} in {paths[0]}"
                raise damaged(path, share.start, cause)
        if (found := sum(share.n_beads for share in shares)) != n_beads:
            cause = f"this frame has {found} of {n_beads} beads; a file is damaged or missing"
            raise damaged(paths[0], shares[0].start, cause)
    shortest = min(range(len(paths)), key=lambda file: len(indexed[file][0]))
    if not frames:
        raise InputError("it holds no complete frame", paths[shortest])
    if any(len(shares) > len(frames) or cut for shares, cut in indexed):
        warn(f"frame {len(frames) + 1} is cut short; the run is read up to it", paths[shortest])
    return frames
