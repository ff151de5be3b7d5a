"""The frames of a VTF file: where they are, and their coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import Place
from colmol.io.text.scanning import first_repeat, require_rows
from colmol.io.vtf.lines import scan_vtf


class Timestep(NamedTuple):
    """A frame with `n_rows` coordinate lines. `start` is just after its timestep line."""

    start: Place
    indexed: bool
    n_rows: int

    @property
    def line(self) -> int:
        return max(self.start.lines_before, 1)


@dataclass(frozen=True)
class VtfFrames:
    path: Path
    n_atoms: int
    partial: bool

    def read(self, timesteps: Sequence[Timestep]) -> Frames:
        position = np.empty((len(timesteps), self.n_atoms, 3))
        present = np.ones((len(timesteps), self.n_atoms), bool)
        if timesteps:
            with scan_vtf(self.path, timesteps[0].start) as scanner:
                for i, timestep in enumerate(timesteps):
                    scanner.skip_to(timestep.start.lines_before)
                    if timestep.indexed:
                        self._read_indexed(scanner, timestep, position[i], present[i])
                    else:
                        _read_rows(scanner, "rrr", "'x y z'", position[i])
        return {"position": position} | ({"present": present} if self.partial else {})

    def _read_indexed(
        self, scanner: Scanner, timestep: Timestep, position: Floats, present: Flags
    ) -> None:
        rows = np.empty((timestep.n_rows, 4))
        _read_rows(scanner, "irrr", "'id x y z'", rows)
        ids = rows[:, 0].astype(np.intp)
        if len(unknown := np.flatnonzero((ids < 0) | (ids >= self.n_atoms))):
            cause = f"there is no bead {ids[unknown[0]]}: the structure has 0 to {self.n_atoms - 1}"
            raise row_error(self.path, timestep, int(unknown[0]), cause)
        present[:] = False
        present[ids] = True
        if np.count_nonzero(present) < len(ids) and (row := first_repeat(ids)):
            raise row_error(self.path, timestep, row, f"bead {ids[row]} is in this frame twice")
        position[:] = np.nan
        position[ids] = rows[:, 1:]


def read_ids(path: Path, timestep: Timestep) -> Floats:
    ids = np.empty((timestep.n_rows, 1))
    with scan_vtf(path, timestep.start) as scanner:
        _read_rows(scanner, "i", "'id x y z'", ids)
    return ids[:, 0]


def row_error(path: Path, timestep: Timestep, row: int, cause: str) -> InputError:
    with scan_vtf(path, timestep.start) as scanner:
        left = row + 1
        while (left := left - scanner.skip_rows(left, True)) and scanner.next_line() is not None:
            pass
        return scanner.error(cause)


def _read_rows(scanner: Scanner, kinds: str, expected: str, table: Floats) -> None:
    done = 0
    # Between runs of coordinates stand a box or user data, which were read at opening.
    while (done := done + scanner.read_rows(kinds, expected, True, None, table[done:])) < len(
        table
    ):
        if scanner.next_line() is None:
            require_rows(scanner, done, len(table))
