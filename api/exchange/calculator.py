"""A model as a calculator of ASE. Importing this module needs ASE."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from colmol.calculations.properties import moments
from colmol.engine.base.arrays import Floats
from colmol.engine.base.extras import require
from colmol.engine.base.units import DEBYE_PER_E_ANGSTROM
from colmol.engine.diagnosis import cause_of, refuse_hard_parts, refuse_wild_forces
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.terms import VirtualSites
from colmol.engine.terms.coarse.body_frames import has_orientations

_ASE = require("ase.calculators.calculator")
_UNITS = require("ase.units")
_EV_PER_KCAL = _UNITS.kcal / _UNITS.mol
_Calculator: Any = _ASE.Calculator


class ModelCalculator(_Calculator):  # type: ignore[misc]
    """Atoms may come with or without the virtual sites, which follow their parents anyway."""

    def __init__(self, setup: Setup, precision: str, threads: int | None) -> None:
        super().__init__()
        system, model = setup.system, setup.model
        refuse_hard_parts(system, model, "ASE")
        if system.cell.walled or has_orientations(system, model):
            raise InputError("ASE's atoms have no walls, and no orientations as rigid bodies do")
        self.setup, self.real = setup, np.ones(system.n_atoms, bool)
        for sites in model.parts_of(VirtualSites):
            self.real[sites.site] = False
        self.implemented_properties = ["energy", "free_energy", "forces", "dipole"]
        self.implemented_properties += ["stress"] * system.cell.periodic
        self._choice = system.n_atoms, precision, threads
        Platform.choose(*self._choice)  # refuses wrong ones now
        self._bonds = system.topology.bonds[self.real[system.topology.bonds].all(axis=1)]
        # By whether bonds cross the cell, which a compiled model fixes.
        self._evaluators: dict[bool, Evaluator] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy compiles the model anew, for whichever machine it finds itself on."""
        return vars(self) | {"_evaluators": {}}

    def calculate(
        self,
        atoms: Any = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = _ASE.all_changes,
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        self.results: dict[str, Any] = {}
        system = self._system(self.atoms)
        evaluator = self._evaluator_for(system)
        if status := evaluator.compute(system.cell.periodic):
            self._evaluators.clear()
            raise SimulationError(cause_of(status, evaluator, system))
        refuse_wild_forces(system, evaluator.force)
        energy = float(evaluator.energy.sum()) * _EV_PER_KCAL
        force = evaluator.force * self.real[:, None] * _EV_PER_KCAL
        force = force if len(self.atoms) == system.n_atoms else force[self.real]
        self.results = {"energy": energy, "free_energy": energy, "forces": force}
        if system.cell.periodic:
            stress = (evaluator.virial + evaluator.virial.T) / 2 * _EV_PER_KCAL / system.cell.volume
            self.results["stress"] = stress[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]]
        if "dipole" in properties:
            self.results["dipole"] = self._dipole(system.replace(position=evaluator.position))

    def _system(self, atoms: Any) -> System:
        system = self.setup.system
        given = np.ones_like(self.real) if len(atoms) == system.n_atoms else self.real
        if not np.array_equal(atoms.numbers, system.topology.element[given]):
            raise InputError(f"these are not the model's {self.real.sum()} atoms, in its order")
        if (atoms.pbc != system.cell.periodic).any():
            raise InputError(f"this model needs pbc={system.cell.periodic} along every axis")
        cell = Cell.from_vectors(atoms.cell.array) if system.cell.periodic else Cell()
        if cell.periodic != system.cell.periodic:
            raise InputError("this model needs a cell")
        position = system.position.copy()
        position[given] = atoms.positions
        return system.replace(position=position, cell=cell)

    def _evaluator_for(self, system: System) -> Evaluator:
        first, second = system.position[self._bonds.T]
        crossing = bool(system.cell.nearest_images(first - second).any())
        if crossing not in self._evaluators:
            self._evaluators[crossing] = compile_model(
                system, self.setup.model, Platform.choose(*self._choice), moving=True
            )
        evaluator = self._evaluators[crossing]
        evaluator.position[:], evaluator.vectors = system.position, system.cell.vectors
        evaluator.place_sites()
        return evaluator

    def _dipole(self, system: System) -> Floats:
        found = moments(dataclasses.replace(self.setup, system=system))
        return found.dipole / DEBYE_PER_E_ANGSTROM + found.charge * found.origin
