"""Amber's NetCDF trajectories, and GROMACS's .gro files."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.io.mdanalysis.library import quietly
from colmol.io.mdanalysis.topologies import foreign_topology
from colmol.io.store.schema import topology_from
from colmol.io.structures.standard_cells import cell_parameters, reduced_cell, standard_frames

# Our name, and Amber's name, type, dimensions after the frame, and units.
_AMBER = {
    "time": ("time", "f", (), "picosecond"),
    "position": ("coordinates", "f", ("atom", "spatial"), "angstrom"),
    "velocity": ("velocities", "f", ("atom", "spatial"), "angstrom/picosecond"),
    "force": ("forces", "f", ("atom", "spatial"), "kilocalorie/mole/angstrom"),
    "lengths": ("cell_lengths", "d", ("cell_spatial",), "angstrom"),
    "angles": ("cell_angles", "d", ("cell_angular",), "degree"),
}


def write_netcdf(trajectory: xr.Dataset, path: Path) -> None:
    """Without netCDF4, MDAnalysis's writer would write the whole file again for each frame."""
    from scipy.io import netcdf_file

    file: Any = netcdf_file(path, "w", version=2)
    with file:
        _describe(file, trajectory.sizes["atom"])
        for row, frame in enumerate(standard_frames(trajectory, "time", "velocity", "force")):
            if frame["cell"].any():
                frame["lengths"], frame["angles"] = np.split(cell_parameters(frame["cell"]), 2)
            for ours, (name, kind, dimensions, units) in _AMBER.items():
                if ours not in frame:
                    continue
                if name not in file.variables:
                    variable = file.createVariable(name, kind, ("frame", *dimensions))
                    variable.units, variable[trajectory.sizes["frame"] - 1] = units, 0
                file.variables[name][row] = frame[ours]


def _describe(file: Any, n_atoms: int) -> None:
    file.Conventions, file.ConventionVersion = "AMBER", "1.0"
    file.program, file.programVersion = "colmol", version("colmol")
    for name, length in {"frame": None, "atom": n_atoms, "label": 5}.items():
        file.createDimension(name, length)
    for name, letters in {"spatial": "xyz", "cell_spatial": "abc"}.items():
        file.createDimension(name, 3)
        file.createVariable(name, "c", (name,))[:] = list(letters)
    file.createDimension("cell_angular", 3)
    angles = file.createVariable("cell_angular", "c", ("cell_angular", "label"))
    angles[:] = [list(word) for word in ("alpha", "beta ", "gamma")]


def write_gro(trajectory: xr.Dataset, path: Path) -> None:
    topology = foreign_topology(topology_from(trajectory.variables))
    frame = next(standard_frames(trajectory, "velocity"))
    # The writer insists on its suffix.
    named = path.with_suffix(".gro")
    try:
        with quietly():
            universe = require("MDAnalysis").Universe(topology, frame["position"], to_guess=())
            if frame["cell"].any():
                universe.dimensions = cell_parameters(reduced_cell(frame["cell"]))
            if "velocity" in frame:
                universe.trajectory.ts.velocities = frame["velocity"]
            universe.atoms.write(str(named))
    except ValueError as cause:
        named.unlink(missing_ok=True)
        raise InputError(f"MDAnalysis cannot write it: {cause}") from None
    named.replace(path)
