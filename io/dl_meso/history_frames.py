"""The frames of a HISTORY file. In a parallel run, each file has a share of every frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats
from colmol.io.blocks import Frames
from colmol.io.dl_meso.history_header import Header, Layout
from colmol.io.dl_meso.records import Fields, RecordFile, Records, open_records


class Share(NamedTuple):
    """The head of a frame in one file."""

    start: int
    n_beads: int
    time: float
    box: list[float]
    sheared: bool


def index_shares(header: Header) -> tuple[list[Share], bool]:
    """Return the whole frames of a file, and whether one after them is cut short."""
    layout, start = header.layout, header.frames_start
    head_size = layout.encoding.dtype(_head_fields(layout)).itemsize
    bead_size = layout.encoding.dtype(_bead_fields(layout)).itemsize
    bead_size += 0 if layout.encoding.framed else 4
    shares = []
    with open_records(layout.path, layout.encoding) as file:
        while start + head_size <= file.size:
            share = _read_head(file, layout, start)
            end = start + head_size + share.n_beads * bead_size
            if end > file.size:
                break
            shares.append(share)
            start = end
        return shares, start < file.size or len(shares) < header.announced_frames


@dataclass(frozen=True)
class HistoryFiles:
    layouts: tuple[Layout, ...]

    def unread(self, n_frames: int) -> Frames:
        shape = (n_frames, self.layouts[0].n_beads, 3)
        vectors = {name: np.empty(shape) for name in self.layouts[0].vectors}
        return {**vectors, "cell": np.zeros((n_frames, 3, 3))}

    def read(self, places: Sequence[Sequence[int]]) -> Frames:
        """Read frames, each given by where it starts in every file."""
        frames = self.unread(len(places))
        seen = np.zeros(frames["position"].shape[:2], bool)
        for starts, layout in zip(zip(*places, strict=True), self.layouts, strict=True):
            with open_records(layout.path, layout.encoding) as file:
                for frame, start in enumerate(starts):
                    share = _read_head(file, layout, start)
                    numbers, vectors = _read_beads(file, layout, share.n_beads)
                    index = mark_beads(numbers, seen[frame])
                    for place, name in enumerate(layout.vectors):
                        frames[name][frame, index] = vectors[:, place]
                    frames["cell"][frame] = np.diag(share.box)
                    if layout.version == "2.7":
                        frames["position"][frame] += np.array(share.box) / 2
        return frames


def mark_beads(beads: Records, seen: Flags) -> NDArray[np.intp]:
    """Return the indices of some beads, none of which may have been `seen` yet."""
    number = beads.rows["number"]
    sound = (number >= 1) & (number <= len(seen))
    beads.require(sound, f"this bead's number is not within 1 to {len(seen)}")
    index: NDArray[np.intp] = number.astype(np.intp) - 1
    beads.require(index + 1 == number, "this bead's number is not whole")
    fresh, n_before = ~seen[index], np.count_nonzero(seen)
    seen[index] = True
    if np.count_nonzero(seen) - n_before < len(index):
        first = np.isin(np.arange(len(index)), np.unique(index, return_index=True)[1])
        beads.require(fresh & first, "this bead is listed twice")
    return index


def _head_fields(layout: Layout) -> Fields:
    real = layout.encoding.real
    count = real if layout.encoding.framed else "i4"
    n_shears = 0 if layout.version == "2.5" else 3
    return [("time", real), ("beads", count), ("box", real, 3), ("shear", real, (n_shears,))]


def _bead_fields(layout: Layout) -> Fields:
    vectors = ("vectors", layout.encoding.real, (len(layout.vectors), 3))
    return [("number", "f8"), vectors] if layout.encoding.framed else [vectors]


def _read_head(file: RecordFile, layout: Layout, start: int) -> Share:
    file.stream.seek(start)
    head = file.read(_head_fields(layout), 1, "the head of a frame")
    time, count, box, shear = (head.rows[field[0]][0].tolist() for field in _head_fields(layout))
    fewest = 0 if layout.encoding.framed else layout.n_beads
    head.require(
        fewest <= count <= layout.n_beads and count == int(count),
        f"this frame claims {count:g} beads, but the run has {layout.n_beads}",
    )
    sound = math.isfinite(time) and all(0 < edge < math.inf for edge in box)
    head.require(sound, "this frame has an impossible time or box")
    return Share(start, int(count), time, box, any(shear))


def _read_beads(file: RecordFile, layout: Layout, count: int) -> tuple[Records, Floats]:
    """2.7 lists all the numbers first; the others have each in its bead's record."""
    numbers = None if layout.encoding.framed else file.read([("number", "i4")], count, "a number")
    beads = file.read(_bead_fields(layout), count, "a bead's coordinates")
    beads.require(np.isfinite(beads.rows["vectors"]), "this bead has a value that is no number")
    return numbers or beads, beads.rows["vectors"]
