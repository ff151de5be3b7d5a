"""What analyses need to know of cells and coordinates."""

import functools
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.datasets import require_layouts
from colmol.analysis.particles.planes import is_planar
from colmol.analysis.particles.vectors import dot
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import WALLED_SHAPES, Cell, filled_share, lattice_of
from colmol.io.blocks import Frames, laid_out, read_blocks
from colmol.io.placement import is_centred, middles

# Lets a distance that is meant to equal a limit do so in spite of rounding.
ROUNDING = 1 + 1e-9
# Beyond this, too few digits are left to tell where in the cell an atom is.
_FARTHEST = 1e9
_LONGEST_EDGE = 1e12
_MOST_SKEW = 100
_IN_DEFAULT_RANGE = 2000
_MOST_WIDTHS_IN_RANGE = 2
_NEXT, _LAST = np.array([[1, 2, 0], [2, 0, 1]])


def without_walls(frames: xr.Dataset) -> xr.Dataset:
    """Make `cell` the lattice by which to search for images; `box` is then the cell as it was.

    A cell that is not centred on the origin gets its `middle`.
    """
    if not is_centred(frames):
        frames = frames.assign(middle=middles(frames))
    if frames.attrs.get("cell_shape") not in WALLED_SHAPES and not is_planar(frames):
        return frames
    box = laid_out(frames, "cell", ("frame", "axis", "xyz"))
    return frames.assign(cell=(box.dims, _lattice(box.data, frames)), box=box)


def _lattice(box: Any, frames: xr.Dataset) -> Any:
    """In two dimensions the cell is made so high that only the images in the plane matter."""
    lattice = lattice_of(box, frames.attrs.get("cell_shape", ""))
    if not is_planar(frames):
        return lattice
    height = 4 * abs(lattice[..., :2, :]).max(axis=(-2, -1), keepdims=True)
    return np.where(np.arange(3)[:, None] == 2, height * np.eye(3), lattice)


def middles_of(frames: Frames) -> Floats:
    """By frame, for an analysis that reads "middle"."""
    return frames.get("middle", np.zeros((len(frames["cell"]), 3)))


def first_middle(frames: xr.Dataset) -> Floats:
    return np.asarray(middles(frames.isel(frame=[0])).values[0], float)


def areas(cells: Floats) -> Floats:
    """By frame, the cell's area in the xy plane."""
    if cells[:, :2, 2].any() or not (found := np.abs(np.linalg.det(cells[:, :2, :2]))).all():
        raise InputError("two dimensions need a cell whose first two edges are in the xy plane")
    return np.asarray(found)


def first_frame(frames: xr.Dataset, names: Sequence[str]) -> Frames:
    """Return those of some variables that there are, as `Analysis.reduce` would get them."""
    require_layouts(frames, names)
    first = without_walls(frames.isel(frame=[0]))
    block = next(read_blocks(first, [name for name in names if name in first]))
    require_sound_cells(block.get("box", block["cell"]))
    return block


def first_box(frames: xr.Dataset) -> Floats:
    box = np.array(laid_out(frames, "cell", ("frame", "axis", "xyz"))[0].values, float)
    require_sound_cells(box[None])
    return box


def first_cell(frames: xr.Dataset) -> Floats:
    return np.asarray(_lattice(first_box(frames), frames), float)


def widths(cells: Floats) -> Floats:
    """By cell, the distances between its opposite faces; infinite if it has no volume."""
    return _widths(np.asarray(cells, float).tobytes())


# Block after block has the same cells, and for large frames a block is a single one.
@functools.lru_cache(maxsize=4)
def _widths(content: bytes) -> Floats:
    cells = np.frombuffer(content).reshape(-1, 3, 3)
    one, other = cells[:, _NEXT], cells[:, _LAST]
    faces = one[..., _NEXT] * other[..., _LAST] - one[..., _LAST] * other[..., _NEXT]
    volume = np.abs(dot(faces, cells))
    found = np.full(volume.shape, np.inf)
    np.divide(volume, np.sqrt(dot(faces, faces)), out=found, where=volume > 0)
    found.flags.writeable = False
    return found


def require_sound_cells(cells: NDArray[Any]) -> None:
    """Each is no cell at all, or one in which a nearest image is quick to find."""
    _require_sound(np.asarray(cells, float).tobytes())


@functools.lru_cache(maxsize=4)
def _require_sound(content: bytes) -> None:
    cells = np.frombuffer(content).reshape(-1, 3, 3)
    if not np.abs(cells).max() <= _LONGEST_EDGE:
        raise InputError(f"a vector of the cell is not finite, or is beyond {_LONGEST_EDGE:g}")
    across, edges = widths(cells), np.sqrt(dot(cells, cells))
    sound = (across < np.inf) & (edges <= _MOST_SKEW * across) & (across >= 1 / _LONGEST_EDGE)
    if cells[~sound.all(axis=1)].any():
        raise InputError(
            f"the cell's vectors enclose no volume, or an edge is over {_MOST_SKEW} times as long "
            "as the cell is wide along it"
        )


def require_coordinates(position: NDArray[Any]) -> None:
    low, high = float(position.min(initial=0)), float(position.max(initial=0))
    if not -_FARTHEST < low <= high < _FARTHEST:
        raise InputError(f"a coordinate is not a finite number, or is beyond {_FARTHEST:g}")


def half_width(vectors: Floats) -> float:
    return Cell.from_vectors(vectors).half_width


def default_range(box: Floats, n_items: int, planar: bool = False) -> float:
    """Half the cell, or less if that holds very many items, so that the cost stays linear.

    For a `planar` one, give the lattice.
    """
    if planar:
        area = areas(box[None])[0] * _IN_DEFAULT_RANGE / n_items
        return min(half_width(box), math.sqrt(area / math.pi))
    volume = abs(np.linalg.det(box)) * _IN_DEFAULT_RANGE / n_items
    return min(half_width(box), math.cbrt(volume / (4 / 3 * math.pi)))


def reach(frames: xr.Dataset, r_max: float | None, share: float = 1.0) -> float:
    """Return `r_max`, or else a share of half the first cell."""
    vectors = first_cell(frames) if is_planar(frames) else first_box(frames)
    if r_max is None and not vectors.any():
        raise InputError("there is no periodic cell to take the range from; give r_max")
    return half_width(vectors) * share if r_max is None else r_max


def require_within_half(name: str, distance: float, cells: Floats) -> None:
    """Take one cell, or several."""
    cells = cells.reshape(-1, 3, 3)
    # No two images are closer than the cell is wide, so only a narrow cell needs a search.
    narrow = cells[2 * distance > widths(cells).min(axis=1) * ROUNDING]
    for vectors in np.unique(narrow, axis=0) if len(narrow) else ():
        if distance > (limit := half_width(vectors)) * ROUNDING:
            raise InputError(
                f"{name}={distance:g} reaches beyond half the cell; "
                f"the limit is {math.floor(limit * 1e4) / 1e4:g}"
            )


def require_few_images(distance: float, cells: Floats) -> None:
    """For a search that takes every image in range, in a cell that may have shrunk."""
    for vectors in cells[distance > _MOST_WIDTHS_IN_RANGE * widths(cells).min(axis=1)]:
        if distance > _MOST_WIDTHS_IN_RANGE * (width := 2 * half_width(vectors)):
            raise InputError(
                f"the cell has shrunk to a width of {width:g}, far below the range {distance:g}"
            )


def gathered(frames: Frames, atoms: NDArray[Any]) -> Floats:
    """Return a copy of some atoms' positions, as kernels take them: NaN for those absent."""
    position = np.ascontiguousarray(np.take(frames["position"], atoms, axis=1), float)
    if "present" not in frames:
        require_coordinates(position)
        return position
    absent = np.nonzero(~np.take(frames["present"], atoms, axis=1))
    position[absent] = 0
    require_coordinates(position)
    position[absent] = np.nan
    return position


def cells_of(frames: Frames) -> Floats:
    return np.ascontiguousarray(frames["cell"], float)


def vector_kernel(name: str) -> ModuleType:
    """Import the build of a kernel that suits the processor, which may be a worker's."""
    return Platform.choose(0, "double", threads=1).kernel(name, layer="analysis")


def volumes(frames: Frames, shape: str) -> Floats:
    """By frame, for cells of this shape."""
    found: Floats = filled_share(shape) * np.abs(np.linalg.det(frames.get("box", frames["cell"])))
    if not found.all():
        raise InputError("this analysis needs a volume, but there is no cell")
    return found


def wrapped_about_origin(points: Floats, cells: Floats) -> Floats:
    """Move points by frame into the cell. One that is within half the cell is then nearest."""
    if not cells.any():
        return points
    moved: Floats = points - np.rint(points @ np.linalg.pinv(cells)) @ cells
    return moved
