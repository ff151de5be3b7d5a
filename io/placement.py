"""Where a trajectory's cell lies among its coordinates."""

from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.io.blocks import laid_out


def corners(trajectory: xr.Dataset) -> xr.Variable:
    """Return, by frame, the corner of the cell from which its three vectors start."""
    if "cell_corner" in trajectory:
        return laid_out(trajectory, "cell_corner", ("frame", "xyz"))
    share = 0.0 if trajectory.attrs.get("cell_origin") == "corner" else -0.5
    units = trajectory["cell"].attrs.get("units", "Å")
    return xr.Variable(("frame", "xyz"), share * _diagonals(trajectory), {"units": units})


def middles(trajectory: xr.Dataset) -> xr.Variable:
    """Return the middle of the cell by frame."""
    return xr.Variable(("frame", "xyz"), corners(trajectory).data + _diagonals(trajectory) / 2)


def is_centred(trajectory: xr.Dataset) -> bool:
    """Whether the cell is centred on the origin by convention, as that of a run is."""
    return "cell_corner" not in trajectory and trajectory.attrs.get("cell_origin") != "corner"


def corner_variable(values: Any) -> dict[str, Floats]:
    """Return the variable for a file's corners by frame; a box from 0 to L needs none."""
    found = np.array(values, np.float64).reshape(-1, 3)
    return {"cell_corner": found} if found.any() else {}


def likely_origin(position: Floats, vectors: Floats) -> dict[str, str]:
    """Return the attributes of a file that does not say where its cell lies; its atoms tell."""
    if vectors.any() and np.linalg.solve(vectors.T, position.mean(axis=0)).mean() > 0.25:
        return {"cell_origin": "corner"}
    return {}


def usually_corner(position: Floats, vectors: Floats) -> dict[str, str]:
    """Do the same for a format whose box spans 0 to L, though some programs write it centred.

    That is believed only of atoms that reach well into a centred cell.
    """
    known = position[np.isfinite(position).all(axis=1)]
    if len(known) and np.linalg.det(vectors):
        shares = known @ np.linalg.inv(vectors)
        if shares.min() < -0.25 and shares.max() < 0.75 and shares.mean(axis=0).max() < 0.25:
            return {}
    return {"cell_origin": "corner"}


def _diagonals(trajectory: xr.Dataset) -> Any:
    return laid_out(trajectory, "cell", ("frame", "axis", "xyz")).data.sum(axis=1)
