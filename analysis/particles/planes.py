"""Trajectories in two dimensions, whose atoms lie in the xy plane of a thin cell."""

import warnings

import numpy as np
import xarray as xr

from colmol.engine.errors import InputError, InputWarning
from colmol.io.blocks import laid_out, read_blocks
from colmol.io.frames import is_reduced

# These analyses divide by no volume and no solid angle, or know of planes.
_IN_ANY_DIMENSIONS = (
    *("rdf", "pair_distribution", "structure_factor", "rmsd", "hydrogen_bonds"),
    *("bond_lengths", "angles", "dihedrals", "nearest_neighbours", "neighbour_counts"),
    *("aggregates", "size_distribution", "composition_distribution", "track_aggregates"),
    *("cluster_sizes", "complexation", "chain_contacts", "loops_tails_trains", "bond_correlation"),
)
_THIN = 0.5
# Fewer atoms may share a plane by chance.
_FEWEST_IN_SHEET = 10


def with_dimensions(frames: xr.Dataset, dimensions: int | None = None) -> xr.Dataset:
    """Mark the frames as planar or not: as `dimensions` says, or else as they look."""
    if dimensions not in (None, 2, 3):
        raise InputError(f"dimensions={dimensions} must be 2 or 3")
    planar = _looks_planar(frames) if dimensions is None else dimensions == 2
    if planar == is_planar(frames):
        return frames
    marked = frames.copy()
    marked.encoding = frames.encoding | {"planar": planar}
    return marked


def is_planar(frames: xr.Dataset) -> bool:
    return bool(frames.encoding.get("planar"))


def warn_if_planar(name: str, frames: xr.Dataset) -> None:
    if is_planar(frames) and name not in _IN_ANY_DIMENSIONS:
        cause = (
            f"this run is two-dimensional, but {name} takes volumes, shells and directions in "
            "three dimensions, with the thickness of the cell along z"
        )
        warnings.warn(cause, InputWarning, stacklevel=4)


def warn_if_flat(frames: xr.Dataset) -> None:
    """For atoms in one plane of a cell that does not look like that of a run in two dimensions."""
    many = frames.sizes["atom"] >= _FEWEST_IN_SHEET
    if many and not (is_planar(frames) or _is_run(frames)) and _is_flat(frames):
        cause = (
            "all atoms lie in the xy plane, but are taken to be in three dimensions; "
            "give dimensions as 2 or 3"
        )
        warnings.warn(cause, InputWarning, stacklevel=4)


def _is_run(frames: xr.Dataset) -> bool:
    return "settings" in frames.attrs or "model" in frames.encoding


def _looks_planar(frames: xr.Dataset) -> bool:
    """The cell is judged first, which spares most trajectories a look at their atoms."""
    # One frame in Å may be a crystal with a single layer in its cell.
    if _is_run(frames) or not (is_reduced(frames) or frames.sizes["frame"] > 1):
        return False
    cell = laid_out(frames, "cell", ("frame", "axis", "xyz"))[0].values
    if cell[2, :2].any() or cell[:2, 2].any() or not cell[2, 2] > 0:
        return False
    thin = cell[2, 2] <= _THIN * np.linalg.norm(cell[:2], axis=1).min()
    # LAMMPS lets the box of such a run reach to both sides of z = 0.
    low = frames["cell_corner"].values.reshape(-1, 3)[0, 2] if "cell_corner" in frames else 0
    astride = low < 0 < low + cell[2, 2] and frames.sizes["atom"] >= _FEWEST_IN_SHEET
    return bool(thin or astride) and _is_flat(frames)


def _is_flat(frames: xr.Dataset) -> bool:
    heights: set[float] = set()
    for row in (0, -1):
        z = next(read_blocks(frames.isel(frame=[row]), ["position"]))["position"][..., 2]
        z = z[np.isfinite(z)]
        heights |= {z.min(), z.max()} if z.size else set()
        if len(heights) > 1:
            return False
    return bool(heights)
