"""What a trajectory knows of its coordinates and units, and a file that is written cannot say."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from colmol.io.placement import corners, middles

_WITH_ORIGIN = ("store", "xyz", "lammps-data")


def losses(trajectory: xr.Dataset, format: str) -> Iterator[str]:
    """Yield a warning for each thing that would make a later analysis of the file go wrong."""
    if format == "vsf":
        return
    if doubt := trajectory.encoding.get("unsure_units"):
        yield doubt
    if format == "lammps-data" and trajectory.attrs.get("assumed_masses"):
        yield "the source does not give all masses, so some are made up; give a structure with them"
    if format in _WITH_ORIGIN:
        return
    if trajectory.attrs.get("unwrapped") and trajectory.sizes["frame"] > 1:
        yield (
            "this format cannot say that the coordinates are unwrapped; tell msd so with "
            "--unwrapped, or write a .zarr or an .extxyz"
        )
    if "cell_corner" in trajectory:
        first = trajectory.isel(frame=[0])
        corner, slack = corners(first).values[0], 0.01 * np.abs(first["cell"].values).max()
        # A reader tells these two places apart by the atoms.
        if min(np.abs(corner).max(), np.abs(middles(first).values).max()) > slack:
            place = ", ".join(f"{x:g}" for x in corner)
            yield (
                f"this format cannot say that the box starts at ({place}), which walls and "
                "profiles need; a .zarr or an .extxyz keeps that"
            )
