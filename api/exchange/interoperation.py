"""Our systems and trajectories as the objects of MDAnalysis and ASE."""

from os import PathLike
from typing import Any

import numpy as np

from colmol.analysis.core.datasets import frames_of
from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.engine.system.system import System
from colmol.files import Source, as_setup
from colmol.io.files.locations import AnyPath
from colmol.io.trajectory import Trajectory, open_trajectory


def to_universe(
    trajectory: Trajectory, *, key: AnyPath | None = None, structure: AnyPath | None = None
) -> Any:
    """Return an `MDAnalysis.Universe` of a store, a Dataset or a file in any known format.

    Frames are read a chunk at a time, in MDAnalysis's units: forces are in kJ/(mol Å).
    """
    from colmol.mdanalysis import universe_of

    if isinstance(trajectory, str | PathLike):
        trajectory = open_trajectory(trajectory, key=key, structure=structure)
    elif key is not None or structure is not None:
        raise InputError("key and structure go with a path, not with a Dataset")
    return universe_of(frames_of(trajectory))


def to_atoms(source: Source | System) -> Any:
    """Return the `ase.Atoms` of a system, with its masses, charges, velocities and cell.

    Those of a `Setup` or a file come with their calculator, and without the virtual sites.
    """
    ase = require("ase")
    if isinstance(source, System):
        system, calculator, real = source, None, np.ones(source.n_atoms, bool)
    else:
        calculator = ase_calculator(source)
        system, real = calculator.setup.system, calculator.real
    atoms = ase.Atoms(
        numbers=system.topology.element[real],
        positions=system.position[real],
        masses=system.topology.mass[real],
        charges=system.topology.charge[real],
        cell=system.cell.vectors,
        pbc=system.cell.periodic_axes,
        calculator=calculator,
    )
    if system.velocity is not None:
        atoms.set_velocities(system.velocity[real] / (1000 * require("ase.units").fs))
    return atoms


def ase_calculator(source: Source, *, precision: str = "double", threads: int | None = None) -> Any:
    """Return an ASE calculator of energy, forces, stress and dipole, in eV, Å and e.

    It compiles the model of a `Setup` or a file once. As in `minimize`, constraints are ignored.
    """
    from colmol.exchange.calculator import ModelCalculator

    return ModelCalculator(as_setup(source), precision, threads)
