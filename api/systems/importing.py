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
    """Make a .pdb or .cif file ready to run, with OpenMM's modeller and force fields.

    `forcefield` is amber14, charmm36, amoeba2018, amoeba2013, or one or more of OpenMM's XML files.
    Missing hydrogens are added for `ph`. `solvate` adds a cube of water that keeps the solute so
    many Å from its images, ions that neutralise it, and `salt` mol/l of NaCl. Without it, the
    system is periodic only if it fills the box of its file.

    A periodic system has PME and a `cutoff` of 9 Å, or 12 Å for CHARMM, and runs at 298 K and
    1 atm. `relax` minimises the energy far enough for dynamics to start.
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
