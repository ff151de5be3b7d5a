"""Plain and extended xyz files: for each frame a count, a comment, and lines of `name x y z`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from colmol.data.elements import SYMBOLS, standard_mass
from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays, stacked_cells, trajectory_from
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.structures.beads import bead_topology
from colmol.io.text.lines import Place, read_head, to_integer, to_real
from colmol.io.text.printing import as_words, each_frame, write_rows
from colmol.io.text.scanning import ends_in_mid_row, require_rows, scan, skip_last_frame, warn
from colmol.io.xyz.comments import Comment, format_comment, parse_comment

_TINKER_ATOM = re.compile(r"[0-9]+ [^-+.0-9]\S*( [-+]?\.?[0-9]\S*){3}( [-+]?[0-9]+)*( [#!].*)?")


class _Frame(NamedTuple):
    start: Place
    kinds: str


@dataclass(frozen=True)
class _XyzFile:
    path: Path
    names: Strings
    name_of_atom: Floats

    def read(self, frames: Sequence[_Frame]) -> Frames:
        position = np.empty((len(frames), len(self.name_of_atom), 3))
        if frames:
            with scan(self.path, frames[0].start) as scanner:
                # The first frame numbers the words, as it did at opening, or else is refused.
                words = Words()
                for i, frame in enumerate(frames):
                    codes, position[i] = _read_atoms(scanner, frame, position.shape[1], words)
                    self._require_same_atoms(frame, codes, words)
        return {"position": position}

    def _require_same_atoms(self, frame: _Frame, codes: Floats, words: Words) -> None:
        if words.in_order() != self.names.tolist() or (codes != self.name_of_atom).any():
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
        codes = _read_atoms(scanner, frames[0], n_atoms, words)[0].copy()
    file = _XyzFile(Path(path).absolute(), np.array(words.in_order()), codes)
    by_frame: dict[str, Any] = lazy_arrays(file.read, frames, file.read([]))
    by_frame["cell"], shape = stacked_cells([comment.cell for comment in comments])
    if None not in (steps := [comment.step for comment in comments]):
        by_frame["step"] = np.array(steps, np.int64)
    return trajectory_from(_topology(file), by_frame, reduced=False, cell_shape=shape)


def write_xyz(trajectory: xr.Dataset, path: AnyPath, *, decimals: int | None = None) -> None:
    """Write every frame, without the atoms that are absent. A cell makes it extended xyz."""
    names = as_words(trajectory["name"].values)
    with Path(path).open("wb") as stream:
        for frame in each_frame(trajectory):
            comment = format_comment(frame.vectors, frame.step)
            stream.write(f"{len(frame.position)}\n{comment}\n".encode())
            labels = names if frame.present is None else names[frame.present]
            write_rows(stream, labels, frame.position, decimals)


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
            n_rows -= ends_in_mid_row(scanner, n_rows, len(comment.kinds))
            if n_rows == n_atoms:
                frames.append(_Frame(start, comment.kinds))
                comments.append(comment)
                continue
            reason = f"has {n_rows} of its {n_atoms} atoms"
            # A count that is too high swallows the later frames, which shows in its rows.
            _check_rows(scanner.path, _Frame(start, comment.kinds), n_rows)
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


def _read_atoms(
    scanner: Scanner, frame: _Frame, n_atoms: int, words: Words
) -> tuple[Floats, Floats]:
    """Return the numbers of the names among the words, and the positions."""
    scanner.skip_to(frame.start.lines_before)
    table = np.empty((n_atoms, 4))
    n_found = scanner.read_rows(frame.kinds, "'name x y z'", False, words, table)
    require_rows(scanner, n_found, n_atoms)
    name_first = frame.kinds.index("w") < frame.kinds.index("r")
    return (table[:, 0], table[:, 1:]) if name_first else (table[:, 3], table[:, :3])


def _topology(file: _XyzFile) -> Topology:
    """A name that is an element's symbol, perhaps numbered, has its mass; any other has mass 1."""
    symbols = [name.rstrip("0123456789") for name in file.names.tolist()]
    # Beads have names like these too, so the letter case is ignored only if it leaves no stranger.
    odd = [symbol for symbol in dict.fromkeys(symbols) if symbol not in SYMBOLS]
    if odd and all(symbol.title() in SYMBOLS for symbol in odd):
        meant = ", ".join(map(str.title, odd))
        warn(f"the names {', '.join(odd)} are taken for the elements {meant}", file.path)
        symbols = list(map(str.title, symbols))
    elements = [SYMBOLS.index(symbol) if symbol in SYMBOLS else 0 for symbol in symbols]
    masses = [standard_mass(element) if element else 1.0 for element in elements]
    kind = file.name_of_atom.astype(np.int32)
    return bead_topology(
        file.names[kind], type=kind + 1, element=np.take(elements, kind), mass=np.take(masses, kind)
    )
