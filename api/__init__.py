"""Molecular simulation in which every result is a dataset.

The names here, and those of its modules `terms`, `moves`, `potentials` and `stages`, are the public
interface. Each is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from colmol import moves, potentials, stages, terms
    from colmol.alchemy import decouple, run_windows
    from colmol.analysis.aggregates import aggregates, open_aggregates
    from colmol.analysis.averages import average
    from colmol.analysis.densities import density_profile
    from colmol.analysis.editing import concatenate, join, split, subset
    from colmol.analysis.free_energy import integrate_coupling, pmf
    from colmol.analysis.gyration import gyration
    from colmol.analysis.internal import angles, bond_lengths, dihedrals
    from colmol.analysis.perturbation import free_energy
    from colmol.analysis.plots import plot
    from colmol.analysis.potentials import potential_profile
    from colmol.analysis.rdf import rdf
    from colmol.analysis.sizes import composition_distribution, size_distribution
    from colmol.analysis.superposition import superpose
    from colmol.analysis.tracking import track_aggregates
    from colmol.beads import build_beads
    from colmol.building import build
    from colmol.conversion import convert
    from colmol.dimers import Dimer
    from colmol.engine.beads.architectures import Branched, Brush, Network
    from colmol.engine.beads.description import Bead, Chain
    from colmol.engine.cell import Cell
    from colmol.engine.errors import InputError, InputWarning, SimulationError
    from colmol.engine.model import Model
    from colmol.engine.requests import Sampled
    from colmol.engine.simulation_setup import Setup
    from colmol.engine.single_point import Energy
    from colmol.engine.system import System
    from colmol.engine.topology import Topology
    from colmol.files import load, save
    from colmol.inspection import info
    from colmol.io.molsim.user_code import UserCode
    from colmol.io.store import open_analyses, open_thermo
    from colmol.io.trajectory import open_trajectory
    from colmol.properties import Moments, Polarizability, moments, polarizability, potential
    from colmol.running import Run, resume, run
    from colmol.statics import Minimum, energy, minimize
    from colmol.tempering import Tempering, temper
    from colmol.vibrations import hessian, normal_modes

_HOMES = {
    "analysis.aggregates": ["aggregates", "open_aggregates"],
    "analysis.averages": ["average"],
    "analysis.densities": ["density_profile"],
    "analysis.editing": ["concatenate", "join", "split", "subset"],
    "analysis.free_energy": ["integrate_coupling", "pmf"],
    "analysis.gyration": ["gyration"],
    "analysis.internal": ["angles", "bond_lengths", "dihedrals"],
    "alchemy": ["decouple", "run_windows"],
    "analysis.perturbation": ["free_energy"],
    "analysis.plots": ["plot"],
    "analysis.potentials": ["potential_profile"],
    "analysis.rdf": ["rdf"],
    "analysis.sizes": ["composition_distribution", "size_distribution"],
    "analysis.superposition": ["superpose"],
    "analysis.tracking": ["track_aggregates"],
    "beads": ["build_beads"],
    "building": ["build"],
    "conversion": ["convert"],
    "dimers": ["Dimer"],
    "engine.beads.architectures": ["Branched", "Brush", "Network"],
    "engine.beads.description": ["Bead", "Chain"],
    "engine.cell": ["Cell"],
    "engine.errors": ["InputError", "InputWarning", "SimulationError"],
    "engine.model": ["Model"],
    "engine.simulation_setup": ["Setup"],
    "engine.single_point": ["Energy"],
    "engine.system": ["System"],
    "engine.topology": ["Topology"],
    "files": ["load", "save"],
    "inspection": ["info"],
    "io.molsim.user_code": ["UserCode"],
    "engine.requests": ["Sampled"],
    "io.store": ["open_analyses", "open_thermo"],
    "io.trajectory": ["open_trajectory"],
    "properties": ["Moments", "Polarizability", "moments", "polarizability", "potential"],
    "running": ["Run", "resume", "run"],
    "statics": ["Minimum", "energy", "minimize"],
    "tempering": ["Tempering", "temper"],
    "vibrations": ["hessian", "normal_modes"],
}

__all__ = [
    "Bead",
    "Branched",
    "Brush",
    "Cell",
    "Chain",
    "Dimer",
    "Energy",
    "InputError",
    "InputWarning",
    "Minimum",
    "Model",
    "Moments",
    "Network",
    "Polarizability",
    "Run",
    "Sampled",
    "Setup",
    "SimulationError",
    "System",
    "Tempering",
    "Topology",
    "UserCode",
    "aggregates",
    "angles",
    "average",
    "bond_lengths",
    "build",
    "build_beads",
    "composition_distribution",
    "concatenate",
    "convert",
    "decouple",
    "density_profile",
    "dihedrals",
    "energy",
    "free_energy",
    "gyration",
    "hessian",
    "info",
    "integrate_coupling",
    "join",
    "load",
    "minimize",
    "moments",
    "moves",
    "normal_modes",
    "open_aggregates",
    "open_analyses",
    "open_thermo",
    "open_trajectory",
    "plot",
    "pmf",
    "polarizability",
    "potential",
    "potential_profile",
    "potentials",
    "rdf",
    "resume",
    "run",
    "run_windows",
    "save",
    "size_distribution",
    "split",
    "stages",
    "subset",
    "superpose",
    "temper",
    "terms",
    "track_aggregates",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("colmol")
    if name in ("moves", "potentials", "stages", "terms"):
        return importlib.import_module(f"colmol.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"colmol.{home}"), name)
    from colmol.analysis.catalogue import ENTRIES, function_of

    if name in ENTRIES:
        return function_of(name)
    raise AttributeError(f"module 'colmol' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
