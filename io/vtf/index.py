"""One pass over the frames of a VTF file, which counts coordinate lines and reads boxes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from colmol.engine.errors import InputError
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.scanning import ALL_ROWS, ends_in_mid_row, skip_last_frame
from colmol.io.vtf.frames import Timestep, read_ids, row_error
from colmol.io.vtf.lines import is_box, is_user_data, parse_box, timestep_order


class _Found(NamedTuple):
    """A frame with the box within it, and the box that follows its last coordinates."""

    timestep: Timestep
    box: FrameCell | None
    box_after: FrameCell | None


def index_frames(
    scanner: Scanner, first_line: str | None, cell: FrameCell, n_atoms: int
) -> tuple[list[Timestep], list[FrameCell]]:
    """Return the whole frames and their cells. Without a `first_line`, coordinates come next."""
    path, found = Path(scanner.path), []
    order, torn = timestep_order(first_line or "ordered"), False
    while order is not None:
        frame, order, torn = _pass_frame(scanner, order == "indexed", n_atoms)
        found.append(frame)
        _check_count(path, frame.timestep, n_atoms, last=order is None)
    timesteps = [frame.timestep for frame in found]
    cells = _cells(found, cell)
    if reason := "ends in the middle of a line" if torn else _shortfall(path, timesteps, n_atoms):
        skip_last_frame(path, timesteps.pop().line, reason, len(timesteps))
    return timesteps, cells[: len(timesteps)]


def _pass_frame(scanner: Scanner, indexed: bool, n_atoms: int) -> tuple[_Found, str | None, bool]:
    """Return a frame, the order of the next one, and whether the file ends in mid-row."""
    start, n_rows, order, torn = scanner.place(), 0, None, False
    box = box_after = None
    while order is None:
        if more := scanner.skip_rows(ALL_ROWS, True):
            n_rows, box, box_after = n_rows + more, box_after or box, None
            torn = ends_in_mid_row(scanner, more, 3 + indexed)
        if (line := scanner.next_filled()) is None:
            break
        if is_user_data(line) or (order := timestep_order(line)):
            continue
        if scanner.unended:
            # After a whole frame, a running simulation has begun to write the next one.
            order = "ordered" if n_rows == n_atoms or (n_rows and indexed) else None
        elif is_box(line):
            box_after = parse_box(line, scanner)
        else:
            raise scanner.unexpected("coordinates, a pbc line or a timestep line", line)
    if not n_rows:
        box, box_after = box_after, None
    return _Found(Timestep(start, indexed, n_rows), box, box_after), order, torn


def _check_count(path: Path, timestep: Timestep, n_atoms: int, last: bool) -> None:
    if timestep.n_rows > n_atoms:
        cause = f"this frame has {timestep.n_rows} coordinate lines, but there are {n_atoms} beads"
        raise row_error(path, timestep, n_atoms, cause)
    if timestep.n_rows < n_atoms and not timestep.indexed and not last:
        cause = f"this ordered frame has only {timestep.n_rows} of the {n_atoms} beads"
        raise InputError(cause, path, timestep.line)


def _cells(frames: list[_Found], cell: FrameCell) -> list[FrameCell]:
    """A box between two frames is for the second, unless the file ends its frames with theirs."""
    first_has_no_other = frames[0].box_after and not (frames[0].box or cell.periodic)
    boxes_close_frames = first_has_no_other or frames[-1].box_after
    cells = []
    for frame in frames:
        during = frame.box or cell
        cell = frame.box_after or during
        cells.append(cell if boxes_close_frames else during)
    return cells


def _shortfall(path: Path, timesteps: list[Timestep], n_atoms: int) -> str | None:
    """Say what the last frame lacks, if it is not whole."""
    *earlier, last = timesteps
    if not last.indexed or not last.n_rows:
        return f"has {last.n_rows} of the {n_atoms} beads" if last.n_rows < n_atoms else None
    if len({(frame.indexed, frame.n_rows) for frame in earlier}) != 1:
        return None
    if not earlier[0].indexed or last.n_rows >= earlier[0].n_rows:
        return None
    usual = read_ids(path, earlier[0])
    if not np.array_equal(read_ids(path, last), usual[: last.n_rows]):
        return None
    if all(np.array_equal(read_ids(path, frame), usual) for frame in earlier[:0:-1]):
        return f"has the first {last.n_rows} of the {len(usual)} beads of the other frames"
    return None
