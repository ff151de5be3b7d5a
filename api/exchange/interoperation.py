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
    """Open a trajectory as a Universe of MDAnalysis, which must be installed.

    Parameters
    ----------
    trajectory : xarray.Dataset, str or path-like
        A Dataset, a store, or a file in any format that `info` knows.
    key : str or path-like, optional
        The key file of a Tinker file. It goes with a path, not with a Dataset.
    structure : str or path-like, optional
        A file whose atoms and bonds are used instead. It too goes with a path.

    Returns
    -------
    MDAnalysis.Universe
        It reads frames a chunk at a time, in MDAnalysis's units: forces are in kJ/(mol Å).
    """
    from colmol.mdanalysis import universe_of

    if isinstance(trajectory, str | PathLike):
        trajectory = open_trajectory(trajectory, key=key, structure=structure)
    elif key is not None or structure is not None:
        raise InputError("key and structure go with a path, not with a Dataset")
    return universe_of(frames_of(trajectory))


def to_atoms(source: Source | System) -> Any:
    """Convert a system to the Atoms of ASE, which must be installed.

    Parameters
    ----------
    source : Setup, System, str or path-like
        A system, alone or with its model, or a file that `load` reads.

    Returns
    -------
    ase.Atoms
        The atoms with their masses, charges, velocities and cell, in ASE's units. Those of a
        `Setup` or a file come with their `ase_calculator`, and without the virtual sites.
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
    """Wrap a model as a calculator of ASE, which must be installed.

    The model is compiled once. As in `minimize`, constraints are ignored.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    precision : {"double", "mixed"}, default "double"
        With "mixed", pair and mesh arithmetic is in single precision.
    threads : int, optional
        The number of threads. By default it grows with the system, up to the available cores.

    Returns
    -------
    ase.calculators.calculator.Calculator
        It gives the energy, the forces, the dipole, and the stress of a periodic system, in eV, Å
        and e. It takes the system's atoms in their order, with or without the virtual sites.

    Raises
    ------
    InputError
        If the system has walls, hard cores or the orientations of rigid bodies.
    """
    from colmol.exchange.calculator import ModelCalculator

    return ModelCalculator(as_setup(source), precision, threads)
