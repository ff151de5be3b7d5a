"""The DCD files of CHARMM, NAMD, OpenMM, LAMMPS and Tinker."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.base.extras import require
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.compression import plain_file
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.mdanalysis.library import labelled, reading, require_finite
from colmol.io.structures.standard_cells import cell_parameters, cell_vectors, standard_frames
from colmol.io.text.lines import open_bytes
from colmol.io.text.scanning import warn

_AKMA = 0.04888821  # ps
# Where a, b and c, and where α, β and γ stand among a frame's six numbers.
_EDGES, _ANGLES = [0, 2, 5], [4, 3, 1]
_SMALLEST_ANGLE = 20.0


def open_dcd(path: AnyPath, atoms: Topology | None) -> xr.Dataset:
    with open_bytes(path) as stream:
        head, size = stream.read(8), stream.seek(0, 2)
        if head[4:] != b"CORD":
            raise InputError("this does not begin as a DCD file does", path)
        with plain_file(path) as plain, reading(path), _opened(plain, "r") as file:
            header, n_frames = file.header, len(file)
            start, first, later = file._header_size, file._firstframesize, file._framesize
        if size < start + first:
            raise InputError("this file holds no complete frame", path)
        if (size - start - first) % later:
            warn("the last frame is cut short and is skipped", path)
        boxes = np.zeros((n_frames, 6))
        for row in range(n_frames if header["is_periodic"] else 0):
            stream.seek(start + 4 + (row and first + (row - 1) * later))
            boxes[row] = np.frombuffer(stream.read(48), "<f8" if head[0] else ">f8")
    distinct, which = np.unique(boxes, axis=0, return_inverse=True)
    try:
        cells = np.array([_cell(box) for box in distinct])[which.ravel()]
    except InputError as cause:
        raise InputError(str(cause), path) from None
    read = partial(_read, Path(path).absolute(), header["natoms"])
    by_frame = lazy_arrays(read, range(n_frames), read([])) | {"cell": cells}
    if header["nsavc"] > 0:
        by_frame["step"] = header["istart"] + header["nsavc"] * np.arange(n_frames)
        if header["delta"] > 0:
            by_frame["time"] = by_frame["step"] * float(f"{header['delta'] * _AKMA:.6g}")
    return labelled(path, atoms, by_frame, read([0]))


def write_dcd(trajectory: xr.Dataset, path: Path) -> None:
    first_step, interval, dt = _clock(trajectory)
    with _opened(path, "w") as file:
        for number, frame in enumerate(standard_frames(trajectory)):
            if number == 0:
                periodic = bool(frame["cell"].any())
                n_atoms = len(frame["position"])
                file.write_header("colmol", n_atoms, first_step, interval, dt / _AKMA, periodic)
            elif frame["cell"].any() and not periodic:
                raise InputError(f"frame {number} has a cell, but the first has none")
            box, parameters = np.zeros(6), cell_parameters(frame["cell"])
            box[_EDGES], box[_ANGLES] = parameters[:3], np.sin(np.radians(90 - parameters[3:]))
            file.write(frame["position"], box)


def _opened(path: AnyPath, mode: str) -> Any:
    return require("MDAnalysis.lib.formats.libdcd").DCDFile(str(path), mode)


def _read(path: Path, n_atoms: int, numbers: Sequence[int]) -> Frames:
    position = np.empty((len(numbers), n_atoms, 3), np.float32)
    with plain_file(path) as plain, reading(path), _opened(plain, "r") as file:
        for row, number in enumerate(numbers):
            file.seek(number)
            position[row] = file.read().xyz
    return require_finite({"position": position}, path)


def _cell(box: Floats) -> Floats:
    """Programs write the angles' cosines, or degrees, or as CHARMM a symmetric matrix."""
    angles = box[_ANGLES]
    if (np.abs(angles) <= 1).all():
        return cell_vectors([*box[_EDGES], *np.degrees(np.arccos(angles))])
    if ((angles > _SMALLEST_ANGLE) & (angles < 180)).all():
        return cell_vectors([*box[_EDGES], *angles])
    return box[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]


def _clock(trajectory: xr.Dataset) -> tuple[int, int, float]:
    """Return the first step, the steps between frames, and the time step; 0 if it is unknown."""
    count = np.arange(trajectory.sizes["frame"])
    time = trajectory["time"].values if "time" in trajectory else np.zeros(len(count))
    choices = [trajectory["step"].values] if "step" in trajectory else []
    if time[-1] > time[0]:
        choices.append(count + round(time[0] * count[-1] / (time[-1] - time[0])))
    for step in [*choices, count + 1 if len(count) == 1 else count]:
        interval = int(step[1] - step[0]) if len(step) > 1 else 1
        dt = float(time[-1] / step[-1]) if step[-1] else 0.0
        even = interval > 0 and (step == step[0] + interval * count).all()
        if even and np.abs(step).max() < 2**31 and np.allclose(step * dt, time, 1e-6, 0):
            return int(step[0]), interval, dt
    cause = "a DCD file holds only times at even intervals from 0, so these are left out"
    warnings.warn(cause, InputWarning, stacklevel=2)
    return 0, 1, 0.0
