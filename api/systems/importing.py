"""Systems that OpenMM describes or builds."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from colmol.calculations.statics import minimize
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.io.files.locations import AnyPath
from colmol.io.openmm.importing import from_openmm
from colmol.io.openmm.modelling import build_system, force_field_files
from colmol.io.text.lines import sha256

__all__ = ["from_openmm", "prepare"]

_RELAXED = 2.0  # kcal/(mol Å): low enough for dynamics to start


def prepare(
    path: AnyPath,
    *,
    forcefield: AnyPath | Sequence[AnyPath] = "amber14",
    solvate: float | None = None,
    salt: float = 0.0,
    ph: float = 7.0,
    cutoff: float | None = None,
    relax: bool = True,
    seed: int = 0,
    progress: bool = False,
) -> Setup:
    """Make a .pdb or .cif file ready to run, with OpenMM's Modeller and force fields.

    A periodic system has particle-mesh Ewald, and runs at 298 K and 1 atm; any other has no
    cutoff, and runs at 298 K. Except in AMOEBA, bonds to hydrogen are constrained and water is
    rigid. OpenMM must be installed.

    Parameters
    ----------
    path : str or path-like
        The structure, as a .pdb or .cif file.
    forcefield : str, path-like or a sequence of them, default "amber14"
        "amber14", "charmm36", "amoeba2018", "amoeba2013", or one or more of OpenMM's XML files.
    solvate : float, optional
        Adds a cube of water that keeps the solute so many Å from its images, and ions that
        neutralise it. Without it, the system is periodic only if it fills the box of its file.
    salt : float, default 0
        The concentration of NaCl to add, in mol/L. It needs `solvate`.
    ph : float, default 7
        The pH (dimensionless) for which missing hydrogens are added.
    cutoff : float, optional
        The cutoff of a periodic system in Å: by default 9 Å, or 12 Å for CHARMM, which is
        switched off over the last 2 Å. AMOEBA's real-space sum ends at 7 Å at most.
    relax : bool, default True
        Whether to minimise the energy far enough for dynamics to start, which is to an RMS
        gradient of 2 kcal/(mol Å).
    seed : int, default 0
        The seed with which hydrogens and ions are placed.
    progress : bool, default False
        Whether to show the progress of the minimisation.

    Returns
    -------
    Setup
        The system and its model, with the ensemble and the temperature among its settings.

    Raises
    ------
    InputError
        If OpenMM cannot read the file or apply the force field, or a system that is not periodic
        is given a `cutoff`.
    """
    files = force_field_files(forcefield)
    for name, length in {"solvate": solvate, "cutoff": cutoff}.items():
        if length is not None:
            require_number(name, length, above=0)
    if salt != 0:
        require_number("salt", salt, above=0)
        if solvate is None:
            raise InputError("salt needs water to go into: give `solvate` too")
    require_number("ph", ph)
    require_count("seed", seed, 0)
    built = build_system(
        path, files, padding=solvate, salt=salt, ph=ph, cutoff=cutoff, seed=int(seed)
    )
    setup = from_openmm(*built)
    ensemble = "npt" if setup.system.cell.periodic else "nvt"
    setup = dataclasses.replace(
        setup,
        settings={**setup.settings, "ensemble": ensemble, "temperature": 298.0},
        inputs={name: sha256(name) for name in (str(path), *files) if Path(name).is_file()},
    )
    return minimize(setup, rms_gradient=_RELAXED, progress=progress).setup if relax else setup
