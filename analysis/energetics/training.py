"""Frames with their energies, forces and dipoles: a training set for machine learning."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import lazy_result
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.energetics.reevaluation import StateEnergy, setup_of
from colmol.analysis.particles.items import Items
from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import virtual_sites
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.properties.sites import all_sites
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import only_atoms
from colmol.engine.system.system import System
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath, same_place
from colmol.io.files.output import check_file_output, new_file, scratch_store
from colmol.io.store import check_output, open_store, write_result
from colmol.io.store.root import holds_run
from colmol.io.store.schema import fixed_variables
from colmol.io.trajectory import Trajectory
from colmol.io.xyz.training_sets import write_training_xyz


@with_shared_options
def training_set(
    trajectory: Trajectory, *, model: Setup | None = None, **options: Unpack[Options]
) -> xr.Dataset:
    """Return frames with their energies, forces and dipoles, to train a machine-learned potential.

    They are computed when used, in double precision. Forces are the energy's alone, without
    constraints and thermostats. Virtual sites pass theirs to their parents, and are left out. The
    dipole is that of all charges, permanent moments and induced dipoles, about the origin.

    Parameters
    ----------
    trajectory : xarray.Dataset or path
        The frames.
    model : Setup, optional
        Another input with the same atoms, whose model takes the place of the run's.
    select : str, optional
        A selection; all other atoms are left out of the calculation.
    output : path, optional
        A .zarr store, or an extended .xyz file in ASE's units, eV and Å.

    Returns
    -------
    xarray.Dataset
        By frame, `position` and `cell` in Å, `energy` in kcal/mol, `force` in kcal/(mol Å) and
        `dipole` in e Å; by atom, `element`.
    """
    output = options.pop("output", None)
    scope = Scope.of(trajectory, options)
    if output is not None:
        _check_output(output, scope)
    setup = setup_of(scope.frames, model)
    if not setup.model.terms:
        raise InputError("the model has no term with an energy")
    # An atom that is held in place still feels its force.
    free = tuple(part for part in setup.model.parts if not isinstance(part, terms.FixedAtoms))
    setup = Setup(setup.system, Model(parts=free))
    StateEnergy(setup, 1).restricted(scope.atoms)
    shown = scope.atoms.copy()
    shown[virtual_sites(setup.model)[0][:, 0]] = False
    analysis = _Training(setup, scope.atoms, shown, "present" in scope.frames)
    settings = {"model": "stored" if model is None else list(model.inputs)}
    result = lazy_result("training_set", analysis, scope, settings)
    if output is None:
        return result
    overwrite = options.get("overwrite", False)
    if Path(output).suffix.lower() == ".zarr":
        write_result(result, output, overwrite, scope.workers)
        return open_store(output)
    with new_file(output, overwrite) as draft, scratch_store(output) as store:
        write_result(result, store, workers=scope.workers)
        write_training_xyz(open_store(store), draft)
    return result


def _check_output(output: AnyPath, scope: Scope) -> None:
    suffix, overwrite = Path(output).suffix.lower(), scope.options.get("overwrite", False)
    if same_place(scope.frames.encoding.get("source"), output):
        raise InputError("the source and the target are the same", output)
    if suffix in (".xyz", ".extxyz"):
        check_file_output(output, overwrite)
    elif suffix != ".zarr":
        raise InputError("the name of a training set must end in .zarr, .xyz or .extxyz", output)
    else:
        check_output(output, overwrite)
        if holds_run(output):
            raise InputError("this store holds a trajectory, which a result never replaces", output)


@dataclass(frozen=True)
class _Training(Analysis):
    setup: Setup
    atoms: Flags
    shown: Flags
    varies: bool

    reads = (*Items.READS, "box", "image")

    def by_frame(self) -> dict[str, ByFrame]:
        atoms = {"atom": int(self.shown.sum())}
        return {
            "position": ByFrame(atoms | {"xyz": 3}, units="Å"),
            "cell": ByFrame({"axis": 3, "xyz": 3}, units="Å"),
            "energy": ByFrame({}, units="kcal/mol"),
            "force": ByFrame(atoms | {"xyz": 3}, units="kcal/mol/Å"),
            "dipole": ByFrame({"xyz": 3}, units="e Å"),
        } | ({"present": ByFrame(atoms, np.bool_)} if self.varies else {})

    def reduce(self, frames: Frames) -> BlockResult:
        state, n_frames = StateEnergy(self.setup, 1), len(frames["cell"])
        position = np.asarray(frames["position"], float)
        kept = self.atoms & frames.get("present", np.ones(position.shape[:2], bool))
        cell = np.array(frames.get("box", frames["cell"]), float)
        energy, dipole, force = (
            np.zeros(n_frames),
            np.zeros((n_frames, 3)),
            np.zeros(position.shape),
        )
        for row in np.flatnonzero(kept.any(axis=1)).tolist():
            evaluator, system = state.evaluated(frames, row, kept[row])
            energy[row], cell[row] = evaluator.energy.sum(), system.cell.vectors
            force[row, kept[row]] = evaluator.force
            model = state.restricted(kept[row])
            dipole[row] = _dipole(model, system, evaluator, position[row, kept[row]])
        sites, weights = virtual_sites(self.setup.model)
        for parents, weight in zip(sites.T[1:], weights.T, strict=True):
            passed = force[:, sites[:, 0]] * weight[:, None]
            np.add.at(force.swapaxes(0, 1), parents, passed.swapaxes(0, 1))
        if not (np.isfinite(energy).all() and np.isfinite(force).all()):
            raise InputError("the energy or a force is not finite")
        rows = {"position": position, "force": force} | ({"present": kept} if self.varies else {})
        rows = {name: values[:, self.shown] for name, values in rows.items()}
        return BlockResult(rows=rows | {"cell": cell, "energy": energy, "dipole": dipole})

    def finish(self, sums: Sums) -> Result:
        cell, topology = self.setup.system.cell, only_atoms(self.setup.system.topology, self.shown)
        variables: dict[str, Any] = {n: tuple(x) for n, x in fixed_variables(topology).items()}
        variables["periodic"] = ("axis", cell.periodic_axes, PURE)
        return Result(variables, attrs={"cell_shape": cell.shape})


def _dipole(model: Model, system: System, evaluator: Evaluator, position: Floats) -> Floats:
    sites = all_sites(system, model, induced=False)
    # A charge counts where the frame has its atom, which need not be the unwrapped place.
    total: Floats = sites.charge @ position[sites.atom] + sites.dipole.sum(axis=0)
    if (induced := evaluator.induced_dipole()) is not None:
        total += induced.sum(axis=0)
    return total
