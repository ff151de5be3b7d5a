"""Plain and extended xyz files: for each frame a count, a comment, and lines of `name x y z`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from colmol.data.elements import SYMBOLS
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays, stacked_cells, trajectory_from
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.placement import corner_variable, likely_origin
from colmol.io.structures.beads import bead_topology, elements_named, masses_or_one
from colmol.io.text.lines import Place, read_head, to_integer, to_real
from colmol.io.text.scanning import ends_in_mid_row, require_rows, scan, skip_last_frame, warn
from colmol.io.xyz.comments import Comment, Layout, parse_comment
from colmol.io.xyz.units import Units, units_of

_TINKER_ATOM = re.compile(r"[0-9]+ [^-+.0-9]\S*( [-+]?\.?[0-9]\S*){3}( [-+]?[0-9]+)*( [#!].*)?")


class _Frame(NamedTuple):
    start: Place
    layout: Layout


@dataclass(frozen=True)
class _XyzFile:
    """`scales` turn each vector that all frames have into our units."""

    path: Path
    names: list[str]
    name_of_atom: Floats
    scales: dict[str, Any]

    def read(self, frames: Sequence[_Frame]) -> Frames:
        n_atoms = len(self.name_of_atom)
        found = {name: np.empty((len(frames), n_atoms, 3)) for name in self.scales}
        if frames:
            with scan(self.path, frames[0].start) as scanner:
                # The first frame numbers the words, as it did at opening, or else is refused.
                words = Words()
                for i, frame in enumerate(frames):
                    columns = _read_atoms(scanner, frame, n_atoms, words)
                    self._require_same_atoms(frame, _codes(columns), words)
                    for name, scale in self.scales.items():
                        np.multiply(columns[name], scale, out=found[name][i])
        return found

    def _require_same_atoms(self, frame: _Frame, codes: Floats, words: Words) -> None:
        if words.in_order() != self.names or (codes != self.name_of_atom).any():
            cause = "the atoms of this frame have other names than those of the first"
            raise InputError(cause, self.path, frame.start.lines_before - 1)


def is_plain_xyz(path: AnyPath) -> bool:
    """Tell the file from Tinker's, whose atom lines begin with a number and then a name."""
    lines = [line.replace(",", " ").split() for line in read_head(path)]
    while lines and (not lines[0] or lines[0][0].startswith("#")):
        del lines[0]
    if len(lines) < 3 or (n_atoms := to_integer(lines[0][0])) is None:
        return False
    if any(word.lower().startswith("properties=") for word in lines[1]):
        return True
    if any(_TINKER_ATOM.fullmatch(" ".join(words)) for words in lines[1:5]):
        return False
    like_atom = [len(words) > 3 and None not in map(to_real, words[1:4]) for words in lines]
    no_comment = like_atom[1] and 0 < n_atoms < len(lines) - 1 and not like_atom[n_atoms + 1]
    return any(like_atom[2:5]) and not no_comment


def open_xyz(path: AnyPath) -> xr.Dataset:
    with scan(path) as scanner:
        n_atoms, frames, comments = _index(scanner)
    with scan(path, frames[0].start) as scanner:
        words = Words()
        columns = _read_atoms(scanner, frames[0], n_atoms, words)
    topology, units = _topology(columns, words.in_order(), path), units_of(comments)
    scales = _scales(frames, units, topology.mass, path)
    file = _XyzFile(Path(path).absolute(), words.in_order(), _codes(columns).copy(), scales)
    by_frame: dict[str, Any] = lazy_arrays(file.read, frames, file.read([]))
    by_frame["cell"], shape = stacked_cells([comment.cell for comment in comments])
    if None not in (steps := [comment.step for comment in comments]):
        by_frame["step"] = np.array(steps, np.int64)
    if None not in (times := [comment.time for comment in comments]):
        by_frame["time"] = np.array(times, np.float64) * units.time
    attributes = {"cell_origin": "corner"}
    if None not in (corners := [comment.corner for comment in comments]):
        by_frame |= corner_variable(corners)
    else:
        attributes = likely_origin(columns["position"], by_frame["cell"][0])
    dataset = trajectory_from(
        topology,
        by_frame,
        reduced=False,
        cell_shape=shape,
        unwrapped=all(comment.unwrapped for comment in comments),
        assumed_masses="mass" not in columns and not topology.element.all(),
        **attributes,
    )
    if units.doubt:
        dataset.encoding["unsure_units"] = units.doubt
    return dataset


def _scales(frames: list[_Frame], units: Units, mass: Floats, path: AnyPath) -> dict[str, Any]:
    velocity: Any = units.velocity
    if frames[0].layout.velocity_name == "momenta":
        velocity = velocity / np.where(mass > 0, mass, np.inf)[:, None]
    scales = {"position": 1.0, "velocity": velocity, "force": units.force}
    spellings = {frame.layout.velocity_name for frame in frames}
    for name in ("velocity", "force"):
        held = [name in frame.layout.columns for frame in frames]
        if not all(held) or (name == "velocity" and len(spellings) > 1):
            del scales[name]
            if any(held):
                warn(f"not every frame gives the {name} alike, so it is left out", path)
    return scales


def _index(scanner: Scanner) -> tuple[int, list[_Frame], list[Comment]]:
    frames: list[_Frame] = []
    comments: list[Comment] = []
    n_atoms = 0
    while (header := scanner.next_filled()) is not None:
        line, reason = scanner.line, "ends before its atoms"
        if not scanner.unended:
            n_atoms = _count(scanner, header, n_atoms, frames)
        text = scanner.next_line()
        if text is not None and not scanner.unended:
            comment, start = parse_comment(text, scanner), scanner.place()
            n_rows = scanner.skip_rows(n_atoms, False)
            n_rows -= ends_in_mid_row(scanner, n_rows, len(comment.layout.kinds))
            if n_rows == n_atoms:
                frames.append(_Frame(start, comment.layout))
                comments.append(comment)
                continue
            reason = f"has {n_rows} of its {n_atoms} atoms"
            # A count that is too high swallows the later frames, which shows in its rows.
            _check_rows(scanner.path, _Frame(start, comment.layout), n_rows)
            if (stray := scanner.next_filled()) is not None:
                raise scanner.unexpected("'name x y z'", stray)
        skip_last_frame(scanner.path, line, reason, len(frames))
    if not frames:
        raise InputError("this file holds no frames", scanner.path)
    return n_atoms, frames, comments


def _count(scanner: Scanner, header: str, n_before: int, frames: list[_Frame]) -> int:
    first, *rest = header.split() or [""]
    count = None if rest and to_real(rest[0]) is not None else to_integer(first)
    if count is None or not 0 < count <= MOST_ATOMS:
        if frames:
            _check_rows(scanner.path, frames[-1], n_before)
        raise scanner.unexpected(f"the number of atoms of a frame, 1 to {MOST_ATOMS:,}", header)
    if frames and count != n_before:
        raise scanner.error(
            f"this frame has {count} atoms, but the first has {n_before}; "
            "an xyz file does not say which atom is which"
        )
    return count


def _check_rows(path: AnyPath, frame: _Frame, n_rows: int) -> None:
    with scan(path, frame.start) as scanner:
        for done in range(0, n_rows, 1 << 16):
            _read_atoms(scanner, frame, min(n_rows - done, 1 << 16), Words())


def _read_atoms(scanner: Scanner, frame: _Frame, n_atoms: int, words: Words) -> dict[str, Floats]:
    """Return the columns by their meaning. A name is its number among the words."""
    scanner.skip_to(frame.start.lines_before)
    kinds, columns, _ = frame.layout
    table = np.empty((n_atoms, len(kinds.replace("-", ""))))
    expected = "'name x y z'" if table.shape[1] == 4 else "an atom with all its Properties"
    require_rows(scanner, scanner.read_rows(kinds, expected, False, words, table), n_atoms)
    return {x: table[:, at if at.stop - at.start > 1 else at.start] for x, at in columns.items()}


def _codes(columns: dict[str, Floats]) -> Floats:
    return columns["name" if "name" in columns else "element"]


def _topology(columns: dict[str, Floats], words: list[str], path: AnyPath) -> Topology:
    """What the columns do not give follows from the names: symbols, or LAMMPS's type numbers."""
    for name, limit in (("element", len(SYMBOLS)), ("mass", np.inf), ("type", 2**31)):
        if name in columns and not 0 <= columns[name].min() <= columns[name].max() < limit:
            raise InputError(f"the {name} of an atom is negative or too large", path)
    code = _codes(columns).astype(np.int32)
    names = words if "name" in columns else list(SYMBOLS)
    numbered = all(name.isdecimal() and len(name) < 10 for name in names)
    kind = np.array(names, np.int32)[code] if numbered else code + ("name" in columns)
    if "element" in columns:
        element = columns["element"].astype(np.int32)
    else:
        element = _elements(names, path)[code]
    return bead_topology(
        np.array(names)[code],
        type=columns.get("type", kind).astype(np.int32),
        element=element,
        mass=columns["mass"] if "mass" in columns else masses_or_one(element),
        charge=columns.get("charge", 0.0),
    )


def _elements(names: list[str], path: AnyPath) -> Integers:
    """A name may be an element's symbol with a number after it."""
    symbols = [name.rstrip("0123456789") for name in names]
    # Beads have names like these too, so the letter case is ignored only if it leaves no stranger.
    odd = [symbol for symbol in dict.fromkeys(symbols) if symbol not in SYMBOLS]
    if odd and all(symbol.title() in SYMBOLS for symbol in odd):
        meant = ", ".join(map(str.title, odd))
        warn(f"the names {', '.join(odd)} are taken for the elements {meant}", path)
        symbols = list(map(str.title, symbols))
    return elements_named(symbols)
