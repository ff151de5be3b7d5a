"""What analyses need to know of cells and coordinates."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from colmol.engine.arrays import Floats
from colmol.engine.cell import WALLED_SHAPES, Cell, lattice_of
from colmol.engine.errors import InputError
from colmol.engine.hardware import Platform
from colmol.io.blocks import Frames, laid_out

# Lets a distance that is meant to equal a limit do so in spite of rounding.
ROUNDING = 1 + 1e-9
MAX_BINS = 1_000_000


@dataclass(frozen=True)
class Bins:
    """Bin k covers [k, k + 1) × width. A row of a result is a running mean over `smooth` bins."""

    width: float
    count: int
    smooth: int = 1

    @classmethod
    def up_to(cls, r_max: float, width: float, smooth: int = 1) -> "Bins":
        require_positive("bin_width", width)
        require_positive("r_max", r_max)
        if not 1 <= (count := r_max / width * ROUNDING) <= MAX_BINS:
            raise InputError(
                f"bin_width={width:g} must cut r_max={r_max:g} into 1 to {MAX_BINS} bins"
            )
        if smooth not in range(1, int(count) + 1):
            raise InputError(f"smooth={smooth} must be from 1 to the {int(count)} bins")
        return cls(width, int(count), int(smooth))

    @property
    def settings(self) -> dict[str, float]:
        return {"r_max": self.count * self.width, "bin_width": self.width, "smooth": self.smooth}

    @property
    def shells(self) -> Floats:
        return 4 / 3 * math.pi * np.diff((np.arange(self.count + 1) * self.width) ** 3)

    def smoothed(self, values: NDArray[Any]) -> Floats:
        """Return the running mean along the last axis."""
        means: Floats = sliding_window_view(values, self.smooth, axis=-1).mean(axis=-1)
        return means

    def coordinates(self, units: str, name: str = "r") -> dict[str, Any]:
        edges = np.arange(self.count + 1) * self.width
        low, high = edges[: -self.smooth], edges[self.smooth :]
        by_name = {name: (low + high) / 2, f"{name}_low": low, f"{name}_high": high}
        return {label: (name, values, {"units": units}) for label, values in by_name.items()}


def without_walls(frames: xr.Dataset) -> xr.Dataset:
    """Make `cell` the lattice by which to search for images; `box` is then the cell as it was."""
    if (shape := frames.attrs.get("cell_shape")) not in WALLED_SHAPES:
        return frames
    box = laid_out(frames, "cell", ("frame", "axis", "xyz"))
    return frames.assign(cell=(box.dims, lattice_of(box.data, shape)), box=box)


def first_box(frames: xr.Dataset) -> Floats:
    return np.array(laid_out(frames, "cell", ("frame", "axis", "xyz"))[0].values, float)


def first_cell(frames: xr.Dataset) -> Floats:
    return np.asarray(lattice_of(first_box(frames), frames.attrs.get("cell_shape", "")), float)


def half_width(vectors: Floats) -> float:
    return Cell.from_vectors(vectors).half_width


def reach(frames: xr.Dataset, r_max: float | None, share: float = 1.0) -> float:
    """Return `r_max`, or else a share of half the first cell."""
    vectors = first_box(frames)
    if r_max is None and not vectors.any():
        raise InputError("there is no periodic cell to take the range from; give r_max")
    return half_width(vectors) * share if r_max is None else r_max


def require_within_half(name: str, distance: float, vectors: Floats) -> None:
    if distance > (limit := half_width(vectors)) * ROUNDING:
        raise InputError(
            f"{name}={distance:g} reaches beyond half the cell; "
            f"the limit is {math.floor(limit * 1e4) / 1e4:g}"
        )


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name}={value:g} must be a positive number")


def gathered(frames: Frames, atoms: NDArray[Any]) -> Floats:
    """Return a copy of some atoms' positions, as kernels take them: NaN for those absent."""
    position = np.ascontiguousarray(np.take(frames["position"], atoms, axis=1), float)
    sound = np.isfinite(position)
    if "present" in frames:
        absent = ~np.take(frames["present"], atoms, axis=1)
        position[absent], sound[absent] = np.nan, True
    if not sound.all():
        raise InputError("a coordinate is not a finite number")
    return position


def cells_of(frames: Frames) -> Floats:
    return np.ascontiguousarray(frames["cell"], float)


def vector_kernel(name: str) -> ModuleType:
    """Import the build of a kernel that suits the processor, which may be a worker's."""
    return Platform.choose(0, "double", threads=1).kernel(name, layer="analysis")
