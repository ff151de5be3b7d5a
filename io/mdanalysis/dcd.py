"""The DCD files of CHARMM, NAMD, OpenMM, LAMMPS and Tinker."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.base.extras import require
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.mdanalysis.dcd_layout import DcdFile
from colmol.io.mdanalysis.library import labelled
from colmol.io.structures.standard_cells import cell_parameters, cell_vectors, standard_frames

_AKMA = 0.04888821  # ps
# Where a, b and c, and where α, β and γ stand among a frame's six numbers.
_EDGES, _ANGLES = [0, 2, 5], [4, 3, 1]
_SMALLEST_ANGLE = 20.0


def open_dcd(path: AnyPath, atoms: Topology | None) -> xr.Dataset:
    file = DcdFile.of(path)
    boxes = file.boxes()
    distinct, which = np.unique(boxes, axis=0, return_inverse=True)
    try:
        cells = np.array([_cell(box) for box in distinct])[which.ravel()]
    except InputError as cause:
        raise InputError(str(cause), path) from None
    by_frame = lazy_arrays(file.read, range(len(boxes)), file.read([])) | {"cell": cells}
    # LAMMPS writes its time step in the units of the run, which the file does not name.
    from_lammps = b"LAMMPS" in file.title
    if file.interval > 0:
        by_frame["step"] = file.first_step + file.interval * np.arange(len(boxes))
        if file.time_step > 0 and not from_lammps:
            by_frame["time"] = by_frame["step"] * float(f"{file.time_step * _AKMA:.6g}")
    dataset = labelled(path, atoms, by_frame, file.read([0]))
    if from_lammps:
        dataset.encoding["unknown_time"] = (
            f"LAMMPS does not name the unit of its time step, {file.time_step:g}, and frames are "
            f"{file.interval} steps apart"
        )
    return dataset


def write_dcd(trajectory: xr.Dataset, path: Path) -> None:
    first_step, interval, dt = _clock(trajectory)
    with require("MDAnalysis.lib.formats.libdcd").DCDFile(str(path), "w") as file:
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
