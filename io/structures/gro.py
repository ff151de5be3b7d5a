"""The .gro files of GROMACS. A frame is a title, a count, atoms in fixed columns, and the box."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.structures.atoms import runs
from colmol.io.structures.inference import inferred_atoms
from colmol.io.structures.sections import Extent, Section, read_sections
from colmol.io.structures.standard_cells import with_cells
from colmol.io.text.lines import open_lines, without_end
from colmol.io.text.scanning import skip_last_frame, warn, warn_of_cut_number

_NM = 10.0
_FIRST_NUMBER = 20
# The box line has the diagonal first.
_BOX_ORDER = (0, 4, 8, 1, 2, 3, 5, 6, 7)
# Wide numbers run together, but have five decimals.
_FIVE_DECIMALS = re.compile(r"(?<=\.[0-9]{5})(?=[-0-9])")
# As `gmx trjconv` writes them into the title
_CLOCK = {
    "time": (re.compile(r"\bt= *(-?[0-9]{1,18}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?)"), float),
    "step": (re.compile(r"\bstep= *(-?[0-9]{1,18})"), int),
}


@dataclass(frozen=True)
class _GroFile:
    path: Path
    names: str
    n_atoms: int
    vectors: tuple[str, ...]

    def read(self, extents: Sequence[Extent]) -> Frames:
        values = np.empty((len(self.vectors), len(extents), self.n_atoms, 3))
        for number, frame in enumerate(read_sections(self.path, extents)):
            if _names(frame) != self.names:
                raise frame.error(0, "the atoms of this frame are not those of the first")
            values[:, number] = _vectors(frame, len(self.vectors))
        return dict(zip(self.vectors, values, strict=True))


def open_gro(path: AnyPath, structure: Topology | None = None) -> xr.Dataset:
    """Velocities are read if every atom has them in every frame."""
    first, extents, cells, titles = None, [], [], []
    moving, resting = False, None
    for frame in _frames(path):
        first = first or frame
        extents.append(frame.extent)
        cells.append(_box(frame, len(frame.lines) - 1))
        titles.append(frame.lines[0])
        end = _FIRST_NUMBER + 3 * _width(frame)
        longer = [len(line.rstrip()) > end for line in frame.lines[2:-1]]
        moving |= any(longer)
        if resting is None and not all(longer):
            resting = frame.start.lines_before + 3 + longer.index(False)
    assert first is not None
    kinds = ("position",) if resting else ("position", "velocity")
    position = _vectors(first, len(kinds))[0]
    if moving and resting:
        warn("this atom has no velocity, so those of the others are not read", path, resting)
    if not frame.closed:
        warn_of_cut_number(path, 1)
    file = _GroFile(Path(path).absolute(), _names(first), len(position), kinds)
    by_frame = lazy_arrays(file.read, extents, file.read([])) | {"cell": np.array(cells)}
    for name, (pattern, number) in _CLOCK.items():
        ticks = [number(found[1]) for title in titles if (found := pattern.search(title))]
        # Structures that were joined into one file may all have the same title.
        if len(ticks) == len(titles) and len(set(ticks)) >= min(len(ticks), 2):
            by_frame[name] = np.array(ticks)
    return with_cells(_atoms(first, position, cells[0], structure), by_frame, position)


def _frames(path: AnyPath) -> Iterator[Section]:
    """Yield the whole frames, of which there is at least one. A newline closes each."""
    first, n_frames = None, 0
    with open_lines(path) as stream:
        while True:
            frame = Section(path, stream.offset(), list(map(without_end, stream.take(2))))
            line = frame.start.lines_before + 1
            if len(frame.lines) < 2 or not frame.lines[1].strip():
                more = stream.next_filled() is not None
                if not more and first is None:
                    raise InputError("it ends before its number of atoms", path)
                if not more:
                    if "".join(frame.lines).strip():
                        skip_last_frame(path, line, "has only a title", n_frames)
                    return
            n_atoms = frame.n_atoms(1, frame.lines[1])
            if first and not stream.unended and n_atoms != (n_first := len(first.lines) - 3):
                raise frame.error(1, f"this frame has {n_atoms} atoms, but the first has {n_first}")
            frame.lines.extend(map(without_end, stream.take(n_atoms + 1)))
            short = len(frame.lines) < n_atoms + 3
            if first is None and short:
                raise frame.error(1, f"{n_atoms} atoms and a box need more lines than follow")
            if first and (short or (stream.unended and _is_cut(frame.lines[-1], first.lines[-1]))):
                skip_last_frame(path, line, "ends before all its atoms, or its box", n_frames)
                return
            first, n_frames = first or frame, n_frames + 1
            yield frame._replace(closed=not stream.unended)


def _is_cut(box: str, whole: str) -> bool:
    return box.count(".") < whole.count(".") or len(box.split()) not in (3, 9)


def _atoms(frame: Section, position: Floats, cell: Floats, structure: Topology | None) -> Topology:
    lines = frame.lines[2:-1]
    names = [line[10:15].strip() for line in lines]
    if "" in names:
        raise frame.error(2 + names.index(""), "this atom has no name in columns 11 to 15")
    return inferred_atoms(
        frame.path,
        names,
        [""] * len(names),
        position,
        cell,
        structure=structure,
        residue=runs([line[:10] for line in lines]),
        residue_name=[line[5:10].strip() for line in lines],
        residue_id=[frame.integer(i, x[:5], "a residue's number") for i, x in enumerate(lines, 2)],
        chain_id=[""] * len(names),
    )


def _names(frame: Section) -> str:
    return "".join([line[10:15] for line in frame.lines[2:-1]])


def _width(frame: Section) -> int:
    """The first atom shows how wide the numbers are."""
    pieces = frame.lines[2][_FIRST_NUMBER:].rstrip().split(".")
    return len(pieces[1]) + 1 if len(pieces) > 3 else 8


def _vectors(frame: Section, count: int) -> list[Floats]:
    frame.refuse_tabs(rows := range(2, len(frame.lines) - 1))
    return np.hsplit(_NM * frame.fixed_reals(rows, _FIRST_NUMBER, _width(frame), 3 * count), count)


def _box(file: Section, row: int) -> Floats:
    line = file.lines[row].rstrip()
    words = line.split()
    if any(word.count(".") > 1 for word in words):
        words = _FIVE_DECIMALS.sub(" ", line).split()
    what = f"the box, as 3 or 9 numbers after {row - 2} atoms"
    if len(words) not in (3, 9):
        raise file.error(row, f"expected {what}, found '{line.strip()[:80]}'")
    vectors = np.zeros(9)
    vectors[list(_BOX_ORDER[: len(words)])] = [_NM * file.real(row, x, what) for x in words]
    with file.blaming(row):
        return Cell.from_vectors(vectors.reshape(3, 3)).vectors.copy()
