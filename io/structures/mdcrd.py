"""Amber's text trajectories: a title, then frames of ten numbers to a line, perhaps with a box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.structures.sections import Extent, Section, read_sections
from colmol.io.structures.standard_cells import with_cells
from colmol.io.text.lines import open_lines, without_end
from colmol.io.text.scanning import skip_last_frame

_WIDTH, _PER_LINE = 8, 10


@dataclass(frozen=True)
class _Coordinates:
    path: Path
    n_atoms: int

    @property
    def counts(self) -> list[int]:
        """The numbers on each line of a frame."""
        full, rest = divmod(3 * self.n_atoms, _PER_LINE)
        return [_PER_LINE] * full + [rest] * (rest > 0)

    def read(self, extents: Sequence[Extent]) -> Frames:
        frames = [self.positions(section) for section in read_sections(self.path, extents)]
        return {"position": np.reshape(frames, (len(extents), self.n_atoms, 3))}

    def positions(self, frame: Section) -> Floats:
        counts = self.counts
        frame.refuse_tabs(range(len(counts)))
        for row, (line, count) in enumerate(zip(frame.lines, counts, strict=False)):
            if len(line.rstrip()) != _WIDTH * count:
                expected = f"{count} numbers of {_WIDTH} columns each, for {self.n_atoms} atoms"
                raise frame.error(row, f"expected {expected}, found '{line.strip()[:80]}'")
        last = len(counts) - 1
        full = frame.fixed_reals(range(last), 0, _WIDTH, _PER_LINE)
        return np.append(full, frame.fixed_reals([last], 0, _WIDTH, counts[last])).reshape(-1, 3)


def open_mdcrd(path: AnyPath, atoms: Topology | None) -> xr.Dataset:
    if atoms is None:
        raise InputError("it does not say how many atoms it has; give --structure", path)
    file = _Coordinates(Path(path).absolute(), atoms.n_atoms)
    counts = file.counts
    with open_lines(path) as lines:
        lines.take(1 + len(counts))
        after = math.ceil(len(without_end("".join(lines.take(1))).rstrip()) / _WIDTH)
    # A box is told from the next frame by its length.
    n_box = after if after in (3, 6) and after != counts[0] else 0
    n_lines, last_width = len(counts) + (n_box > 0), _WIDTH * (n_box or counts[-1])
    extents: list[Extent] = []
    cells, first = [], None
    with open_lines(path) as lines:
        lines.take(1)
        while True:
            start = lines.offset()
            frame = Section(path, start, list(map(without_end, lines.take(n_lines))))
            if not any(map(str.strip, frame.lines)) and lines.next_filled() is None:
                break
            torn = lines.unended and len(frame.lines[-1]) < last_width
            if torn or len(frame.lines) < n_lines:
                reason = f"ends before all its {atoms.n_atoms} atoms, or its box"
                skip_last_frame(path, start.lines_before + 1, reason, len(extents))
                break
            first = file.positions(frame) if first is None else first
            extents.append(frame.extent)
            cells.append(_cell(frame, n_box))
    if first is None:
        raise InputError("this file holds no frames", path)
    by_frame = lazy_arrays(file.read, extents, file.read([])) | {"cell": np.array(cells)}
    return with_cells(atoms, by_frame, first)


def _cell(frame: Section, n_numbers: int) -> Floats:
    if not n_numbers:
        return np.zeros((3, 3))
    if len(line := frame.lines[row := len(frame.lines) - 1].rstrip()) != _WIDTH * n_numbers:
        expected = f"a box, as {n_numbers} numbers of {_WIDTH} columns each"
        raise frame.error(row, f"expected {expected}, found '{line.strip()[:80]}'")
    return frame.cell(row, [*frame.fixed_reals([row], 0, _WIDTH, n_numbers)[0], 90, 90, 90][:6])
