"""The frames that a run writes a second time when it is restarted."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.io.blocks import read_blocks
from colmol.io.files.locations import AnyPath
from colmol.io.text.scanning import warn

# Two frames are one state if they differ by less than this share of the move between frames.
_SAME = 0.05


def without_repeats(
    trajectory: xr.Dataset, path: AnyPath | None = None, seams: Iterable[int] | None = None
) -> xr.Dataset:
    """Drop, with a warning, the frames that a restart repeats or goes back over.

    `seams` are the frames at which a run may begin; by default, those where no clock advances.
    """
    given = (trajectory[name].values for name in ("step", "time") if name in trajectory)
    clocks = [clock for clock in given if clock.ndim and np.ptp(clock) > 0]
    n_frames = trajectory.sizes["frame"]
    if seams is None:
        if not clocks:
            return trajectory
        rising = np.any([np.diff(clock) > 0 for clock in clocks], axis=0)
        seams = (np.flatnonzero(~rising) + 1).tolist()
    kept, start = np.ones(n_frames, bool), 0
    for seam in seams:
        run = start + np.flatnonzero(kept[start:seam])
        if (twin := _twin(trajectory, clocks, run, seam)) is not None:
            kept[twin + 1 : seam + 1] = False
        if twin is None or any(clock[twin] != clock[seam] for clock in clocks[-1:]):
            start = seam
    if kept.all():
        return trajectory
    dropped = np.flatnonzero(~kept)
    where = f"step {trajectory['step'].values[dropped[0]]}" if "step" in trajectory else None
    what = "1 frame, which is" if len(dropped) == 1 else f"{len(dropped)} frames, which are"
    cause = f"a restart repeats {what} dropped, from {where or f'frame {dropped[0]}'} on"
    warn(cause, path)
    return trajectory.isel(frame=np.flatnonzero(kept))


def _twin(
    trajectory: xr.Dataset, clocks: list[NDArray[Any]], run: NDArray[np.intp], seam: int
) -> int | None:
    """Return the frame of the earlier `run` that the frame at the seam repeats."""
    last = int(run[-1])
    if len(run) > 1 and clocks and all(x[run[-2]] < x[last] == x[seam] for x in clocks):
        return last
    # From an earlier checkpoint. Runs that share only their start are replicas, and both stay.
    for place in np.flatnonzero(clocks[-1][run[1:-1]] == clocks[-1][seam])[-1:] if clocks else ():
        if _same_state(trajectory, run[place + 1], seam, (run[place], run[place + 1])):
            return int(run[place + 1])
    # The clock may have been reset, or there is none.
    if len(run) == 1 and seam + 1 == trajectory.sizes["frame"]:
        return None
    usual = (run[-2], last) if len(run) > 1 else (seam, seam + 1)
    return last if _same_state(trajectory, last, seam, usual) else None


def _same_state(trajectory: xr.Dataset, one: Any, other: int, usual: tuple[Any, Any]) -> bool:
    return _distance(trajectory, one, other) < _SAME * _distance(trajectory, *usual)


def _distance(trajectory: xr.Dataset, one: int, other: int) -> float:
    """A restart may wrap the atoms anew, so the nearest images are compared."""
    first, second = (
        next(read_blocks(trajectory.isel(frame=[row]), ["position", "cell"]))
        for row in (one, other)
    )
    moves, cell = (second["position"] - first["position"])[0], second["cell"][0]
    moves = moves - np.rint(moves @ np.linalg.pinv(cell)) @ cell
    return float(np.sqrt(np.nansum(moves**2)))
