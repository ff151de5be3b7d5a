"""Molecular simulation in which every result is a dataset.

The names here, and those of its modules `terms`, `moves`, `potentials`, `stages` and `edit`, are
the public interface. Each is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from colmol.analysis.catalogue import ENTRIES as _ANALYSES

_MODULES = ("edit", "moves", "potentials", "stages", "terms")
_NAMES_BY_MODULE = {
    "calculations.dimers": ["Dimer"],
    "calculations.properties": [
        "Moments",
        "Polarizability",
        "moments",
        "polarizability",
        "potential",
    ],
    "calculations.statics": ["Minimum", "energy", "minimize"],
    "calculations.vibrations": ["hessian", "normal_modes"],
    "engine.builders.beads.architectures": ["Branched", "Brush", "Network"],
    "engine.builders.beads.description": ["Bead", "Chain"],
    "engine.errors": ["InputError", "InputWarning", "SimulationError"],
    "engine.requests": ["Sampled"],
    "engine.simulation_setup": ["Setup"],
    "engine.single_point": ["Energy"],
    "engine.system.cell": ["Cell"],
    "engine.system.model": ["Model"],
    "engine.system.system": ["System"],
    "engine.system.topology": ["Topology"],
    "exchange.conversion": ["convert"],
    "exchange.inspection": ["info"],
    "exchange.interoperation": ["ase_calculator", "to_atoms", "to_universe"],
    "files": ["load", "save", "with_format"],
    "io.molsim.user_code": ["UserCode"],
    "io.store": ["open_analyses", "open_thermo"],
    "io.trajectory": ["open_trajectory"],
    "reports.page": ["report"],
    "runs.alchemy": ["decouple", "run_windows"],
    "runs.results": ["Run"],
    "runs.running": ["resume", "run"],
    "runs.tempering": ["Tempering", "temper"],
    "sweeps.sweeping": ["sweep"],
    "systems.beads": ["build_beads"],
    "systems.building": ["build"],
    "systems.importing": ["from_openmm", "prepare"],
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names} | {
    name: f"analysis.{entry.module}" for name, entry in _ANALYSES.items() if entry.public
}

# Type checkers cannot follow a computed `__all__`, so they are shown the names as re-exports.
if TYPE_CHECKING:
    from colmol import edit as edit
    from colmol import moves as moves
    from colmol import potentials as potentials
    from colmol import stages as stages
    from colmol import terms as terms
    from colmol.analysis.catalogue import *  # noqa: F403
    from colmol.calculations.dimers import Dimer as Dimer
    from colmol.calculations.properties import Moments as Moments
    from colmol.calculations.properties import Polarizability as Polarizability
    from colmol.calculations.properties import moments as moments
    from colmol.calculations.properties import polarizability as polarizability
    from colmol.calculations.properties import potential as potential
    from colmol.calculations.statics import Minimum as Minimum
    from colmol.calculations.statics import energy as energy
    from colmol.calculations.statics import minimize as minimize
    from colmol.calculations.vibrations import hessian as hessian
    from colmol.calculations.vibrations import normal_modes as normal_modes
    from colmol.engine.builders.beads.architectures import Branched as Branched
    from colmol.engine.builders.beads.architectures import Brush as Brush
    from colmol.engine.builders.beads.architectures import Network as Network
    from colmol.engine.builders.beads.description import Bead as Bead
    from colmol.engine.builders.beads.description import Chain as Chain
    from colmol.engine.errors import InputError as InputError
    from colmol.engine.errors import InputWarning as InputWarning
    from colmol.engine.errors import SimulationError as SimulationError
    from colmol.engine.requests import Sampled as Sampled
    from colmol.engine.simulation_setup import Setup as Setup
    from colmol.engine.single_point import Energy as Energy
    from colmol.engine.system.cell import Cell as Cell
    from colmol.engine.system.model import Model as Model
    from colmol.engine.system.system import System as System
    from colmol.engine.system.topology import Topology as Topology
    from colmol.exchange.conversion import convert as convert
    from colmol.exchange.inspection import info as info
    from colmol.exchange.interoperation import ase_calculator as ase_calculator
    from colmol.exchange.interoperation import to_atoms as to_atoms
    from colmol.exchange.interoperation import to_universe as to_universe
    from colmol.files import load as load
    from colmol.files import save as save
    from colmol.files import with_format as with_format
    from colmol.io.molsim.user_code import UserCode as UserCode
    from colmol.io.store import open_analyses as open_analyses
    from colmol.io.store import open_thermo as open_thermo
    from colmol.io.trajectory import open_trajectory as open_trajectory
    from colmol.reports.page import report as report
    from colmol.runs.alchemy import decouple as decouple
    from colmol.runs.alchemy import run_windows as run_windows
    from colmol.runs.results import Run as Run
    from colmol.runs.running import resume as resume
    from colmol.runs.running import run as run
    from colmol.runs.tempering import Tempering as Tempering
    from colmol.runs.tempering import temper as temper
    from colmol.sweeps.sweeping import sweep as sweep
    from colmol.systems.beads import build_beads as build_beads
    from colmol.systems.building import build as build
    from colmol.systems.importing import from_openmm as from_openmm
    from colmol.systems.importing import prepare as prepare
else:
    __all__ = sorted([*_MODULES, *_HOMES])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("colmol")
    if name in _MODULES:
        return importlib.import_module(f"colmol.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"colmol.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'colmol' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted([*_MODULES, *_HOMES])
