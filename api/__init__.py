"""Molecular simulation in which every result is a dataset.

The names here, and those of its modules `terms`, `moves`, `potentials`, `stages` and `edit`, are
the public interface. Each is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from colmol import edit, moves, potentials, stages, terms
    from colmol.analysis.aggregation.aggregates import aggregates, open_aggregates
    from colmol.analysis.aggregation.clusters import cluster_sizes, complexation
    from colmol.analysis.aggregation.density_profiles import density_profile
    from colmol.analysis.aggregation.gyration import gyration
    from colmol.analysis.aggregation.potential_profiles import potential_profile
    from colmol.analysis.aggregation.sizes import composition_distribution, size_distribution
    from colmol.analysis.aggregation.tracking import track_aggregates
    from colmol.analysis.electric.dipoles import dielectric_constant, dipole_distribution
    from colmol.analysis.electric.kirkwood import kirkwood_factor, orientation_polarization
    from colmol.analysis.electric.moments import moment_conditions, multipole_distribution
    from colmol.analysis.energetics.energies import energies
    from colmol.analysis.energetics.energy_distributions import energy_distribution
    from colmol.analysis.energetics.mean_force import mean_force
    from colmol.analysis.energetics.training import training_set
    from colmol.analysis.free_energy.monte_carlo import integrate_coupling, pmf
    from colmol.analysis.free_energy.perturbation import free_energy
    from colmol.analysis.free_energy.widom import widom
    from colmol.analysis.plotting.plots import plot
    from colmol.analysis.polymers.adsorption import chain_contacts, loops_tails_trains
    from colmol.analysis.polymers.persistence import bond_correlation
    from colmol.analysis.polymers.profiles import polymer_profile
    from colmol.analysis.polymers.sizes import polymer_distribution, polymer_sizes
    from colmol.analysis.scattering.structure_factor import structure_factor
    from colmol.analysis.structure.hydrogen_bonds import hydrogen_bonds
    from colmol.analysis.structure.internal_coordinates import angles, bond_lengths, dihedrals
    from colmol.analysis.structure.nearest_neighbours import nearest_neighbours, neighbour_counts
    from colmol.analysis.structure.orientations import orientation_distribution
    from colmol.analysis.structure.pair_angles import pair_angles
    from colmol.analysis.structure.pair_distribution import pair_distribution
    from colmol.analysis.structure.profiles import spatial_profile
    from colmol.analysis.structure.rdf import rdf
    from colmol.analysis.structure.sphere_distribution import sphere_distribution
    from colmol.analysis.structure.surface_area import surface_area
    from colmol.analysis.structure.triplets import triplet_correlation
    from colmol.analysis.time_series.averages import average
    from colmol.analysis.time_series.msd import msd
    from colmol.analysis.time_series.time_correlations import (
        spectrum,
        thermo_correlation,
        time_correlation,
    )
    from colmol.analysis.trajectories.editing import concatenate, join, split, subset
    from colmol.analysis.trajectories.rmsd import rmsd
    from colmol.analysis.trajectories.superposition import superpose
    from colmol.calculations.dimers import Dimer
    from colmol.calculations.properties import (
        Moments,
        Polarizability,
        moments,
        polarizability,
        potential,
    )
    from colmol.calculations.statics import Minimum, energy, minimize
    from colmol.calculations.vibrations import hessian, normal_modes
    from colmol.engine.builders.beads.architectures import Branched, Brush, Network
    from colmol.engine.builders.beads.description import Bead, Chain
    from colmol.engine.errors import InputError, InputWarning, SimulationError
    from colmol.engine.requests import Sampled
    from colmol.engine.simulation_setup import Setup
    from colmol.engine.single_point import Energy
    from colmol.engine.system.cell import Cell
    from colmol.engine.system.model import Model
    from colmol.engine.system.system import System
    from colmol.engine.system.topology import Topology
    from colmol.exchange.conversion import convert
    from colmol.exchange.inspection import info
    from colmol.exchange.interoperation import ase_calculator, to_atoms, to_universe
    from colmol.files import load, save
    from colmol.io.molsim.user_code import UserCode
    from colmol.io.store import open_analyses, open_thermo
    from colmol.io.trajectory import open_trajectory
    from colmol.reports.page import report
    from colmol.runs.alchemy import decouple, run_windows
    from colmol.runs.results import Run
    from colmol.runs.running import resume, run
    from colmol.runs.tempering import Tempering, temper
    from colmol.sweeps.sweeping import sweep
    from colmol.systems.beads import build_beads
    from colmol.systems.building import build
    from colmol.systems.importing import from_openmm, prepare

_HOMES = {
    "analysis.aggregation.aggregates": ["aggregates", "open_aggregates"],
    "analysis.time_series.averages": ["average"],
    "analysis.aggregation.density_profiles": ["density_profile"],
    "analysis.trajectories.editing": ["concatenate", "join", "split", "subset"],
    "analysis.free_energy.monte_carlo": ["integrate_coupling", "pmf"],
    "analysis.aggregation.gyration": ["gyration"],
    "analysis.structure.internal_coordinates": ["angles", "bond_lengths", "dihedrals"],
    "runs.alchemy": ["decouple", "run_windows"],
    "analysis.free_energy.perturbation": ["free_energy"],
    "analysis.plotting.plots": ["plot"],
    "analysis.aggregation.potential_profiles": ["potential_profile"],
    "analysis.structure.rdf": ["rdf"],
    "analysis.aggregation.sizes": ["composition_distribution", "size_distribution"],
    "analysis.trajectories.superposition": ["superpose"],
    "analysis.aggregation.tracking": ["track_aggregates"],
    "analysis.polymers.adsorption": ["chain_contacts", "loops_tails_trains"],
    "analysis.aggregation.clusters": ["cluster_sizes", "complexation"],
    "analysis.trajectories.rmsd": ["rmsd"],
    "analysis.electric.dipoles": ["dipole_distribution", "dielectric_constant"],
    "analysis.time_series.msd": ["msd"],
    "analysis.electric.moments": ["multipole_distribution", "moment_conditions"],
    "analysis.energetics.energies": ["energies"],
    "analysis.energetics.energy_distributions": ["energy_distribution"],
    "analysis.structure.hydrogen_bonds": ["hydrogen_bonds"],
    "analysis.free_energy.widom": ["widom"],
    "analysis.electric.kirkwood": ["kirkwood_factor", "orientation_polarization"],
    "analysis.energetics.mean_force": ["mean_force"],
    "analysis.structure.nearest_neighbours": ["nearest_neighbours", "neighbour_counts"],
    "analysis.structure.orientations": ["orientation_distribution"],
    "analysis.structure.pair_angles": ["pair_angles"],
    "analysis.structure.pair_distribution": ["pair_distribution"],
    "analysis.polymers.persistence": ["bond_correlation"],
    "analysis.polymers.profiles": ["polymer_profile"],
    "analysis.polymers.sizes": ["polymer_sizes", "polymer_distribution"],
    "analysis.structure.profiles": ["spatial_profile"],
    "analysis.scattering.structure_factor": ["structure_factor"],
    "analysis.structure.sphere_distribution": ["sphere_distribution"],
    "analysis.structure.surface_area": ["surface_area"],
    "analysis.time_series.time_correlations": [
        "time_correlation",
        "spectrum",
        "thermo_correlation",
    ],
    "analysis.structure.triplets": ["triplet_correlation"],
    "analysis.energetics.training": ["training_set"],
    "exchange.interoperation": ["ase_calculator", "to_atoms", "to_universe"],
    "systems.importing": ["from_openmm", "prepare"],
    "sweeps.sweeping": ["sweep"],
    "systems.beads": ["build_beads"],
    "systems.building": ["build"],
    "exchange.conversion": ["convert"],
    "calculations.dimers": ["Dimer"],
    "engine.builders.beads.architectures": ["Branched", "Brush", "Network"],
    "engine.builders.beads.description": ["Bead", "Chain"],
    "engine.system.cell": ["Cell"],
    "engine.errors": ["InputError", "InputWarning", "SimulationError"],
    "engine.system.model": ["Model"],
    "engine.simulation_setup": ["Setup"],
    "engine.single_point": ["Energy"],
    "engine.system.system": ["System"],
    "engine.system.topology": ["Topology"],
    "files": ["load", "save"],
    "exchange.inspection": ["info"],
    "io.molsim.user_code": ["UserCode"],
    "engine.requests": ["Sampled"],
    "io.store": ["open_analyses", "open_thermo"],
    "io.trajectory": ["open_trajectory"],
    "calculations.properties": [
        "Moments",
        "Polarizability",
        "moments",
        "polarizability",
        "potential",
    ],
    "reports.page": ["report"],
    "runs.results": ["Run"],
    "runs.running": ["resume", "run"],
    "calculations.statics": ["Minimum", "energy", "minimize"],
    "runs.tempering": ["Tempering", "temper"],
    "calculations.vibrations": ["hessian", "normal_modes"],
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
    "ase_calculator",
    "average",
    "bond_correlation",
    "bond_lengths",
    "build",
    "build_beads",
    "chain_contacts",
    "cluster_sizes",
    "complexation",
    "composition_distribution",
    "concatenate",
    "convert",
    "decouple",
    "density_profile",
    "dielectric_constant",
    "dihedrals",
    "dipole_distribution",
    "edit",
    "energies",
    "energy",
    "energy_distribution",
    "free_energy",
    "from_openmm",
    "gyration",
    "hessian",
    "hydrogen_bonds",
    "info",
    "integrate_coupling",
    "join",
    "kirkwood_factor",
    "load",
    "loops_tails_trains",
    "mean_force",
    "minimize",
    "moment_conditions",
    "moments",
    "moves",
    "msd",
    "multipole_distribution",
    "nearest_neighbours",
    "neighbour_counts",
    "normal_modes",
    "open_aggregates",
    "open_analyses",
    "open_thermo",
    "open_trajectory",
    "orientation_distribution",
    "orientation_polarization",
    "pair_angles",
    "pair_distribution",
    "plot",
    "pmf",
    "polarizability",
    "polymer_distribution",
    "polymer_profile",
    "polymer_sizes",
    "potential",
    "potential_profile",
    "potentials",
    "prepare",
    "rdf",
    "report",
    "resume",
    "rmsd",
    "run",
    "run_windows",
    "save",
    "size_distribution",
    "spatial_profile",
    "spectrum",
    "sphere_distribution",
    "split",
    "stages",
    "structure_factor",
    "subset",
    "superpose",
    "surface_area",
    "sweep",
    "temper",
    "terms",
    "thermo_correlation",
    "time_correlation",
    "to_atoms",
    "to_universe",
    "track_aggregates",
    "training_set",
    "triplet_correlation",
    "widom",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("colmol")
    if name in ("edit", "moves", "potentials", "stages", "terms"):
        return importlib.import_module(f"colmol.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"colmol.{home}"), name)
    raise AttributeError(f"module 'colmol' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
