"""What a run can be asked for: each one's module, and the summary of its generated command."""

import importlib
from collections.abc import Callable
from typing import Any

from colmol.engine.errors import require_choice

ENTRIES: dict[str, tuple[str, str]] = {
    "rdf": ("structure.rdf", ""),
    "bond_lengths": ("structure.internal_coordinates", ""),
    "angles": ("structure.internal_coordinates", ""),
    "dihedrals": ("structure.internal_coordinates", ""),
    "energies": ("energetics.energies", "Evaluate frames again, by term, atom or pair of groups."),
    "energy_distribution": ("energetics.energy_distributions", "Pair, binding and total energies."),
    "widom": ("free_energy.widom", "Excess chemical potentials, by insertions into frames."),
    "mean_force": ("energetics.mean_force", "The mean force between two beads."),
    "pair_distribution": (
        "structure.pair_distribution",
        "Radial distributions of centres, also in a plane.",
    ),
    "sphere_distribution": (
        "structure.sphere_distribution",
        "The distribution of pairs on a sphere.",
    ),
    "triplet_correlation": ("structure.triplets", "The density of a third particle beside a pair."),
    "pair_angles": (
        "structure.pair_angles",
        "Angles between neighbours, also against their distance.",
    ),
    "nearest_neighbours": (
        "structure.nearest_neighbours",
        "The distance to the nearest neighbour.",
    ),
    "neighbour_counts": (
        "structure.nearest_neighbours",
        "How many neighbours lie within a radius.",
    ),
    "hydrogen_bonds": ("structure.hydrogen_bonds", "Count hydrogen bonds by distance and angle."),
    "kirkwood_factor": ("electric.kirkwood", "Kirkwood's factor against distance."),
    "orientation_polarization": ("electric.kirkwood", "The dipole of spheres about each dipole."),
    "spatial_profile": (
        "structure.profiles",
        "Profiles of density, charge, potential or orientation.",
    ),
    "orientation_distribution": ("structure.orientations", "Orientations relative to the cell."),
    "dipole_distribution": ("electric.dipoles", "Permanent, induced and total dipoles."),
    "dielectric_constant": ("electric.dipoles", "The dielectric constant and the Kirkwood factor."),
    "multipole_distribution": ("electric.moments", "Multipole moments of spheres."),
    "moment_conditions": ("electric.moments", "The sum rules of Stillinger and Lovett."),
    "structure_factor": (
        "scattering.structure_factor",
        "Structure factors and scattering intensity.",
    ),
    "cluster_sizes": ("aggregation.clusters", "Sizes, compositions and percolation of clusters."),
    "complexation": (
        "aggregation.clusters",
        "The share of each group that is bound to each other.",
    ),
    "surface_area": ("structure.surface_area", "Surface area and volume."),
    "polymer_sizes": ("polymers.sizes", "Mean sizes, shapes and persistence lengths of polymers."),
    "polymer_distribution": ("polymers.sizes", "The distribution of a size or shape of polymers."),
    "bond_correlation": (
        "polymers.persistence",
        "The correlation of bond directions along chains.",
    ),
    "chain_contacts": (
        "polymers.adsorption",
        "How often each bead of a chain touches other particles.",
    ),
    "loops_tails_trains": ("polymers.adsorption", "Loops, tails and trains of chains at a wall."),
    "polymer_profile": ("polymers.profiles", "Radial profiles of networks and other polymers."),
    "msd": ("time_series.msd", "Mean square displacements and diffusion coefficients."),
    "time_correlation": (
        "time_series.time_correlations",
        "Correlate velocities, orientations or forces in time.",
    ),
    "spectrum": ("time_series.time_correlations", "The spectrum of a correlation function."),
    "thermo_correlation": (
        "time_series.time_correlations",
        "Correlate a run's energy or pressure in time.",
    ),
    "rmsd": ("trajectories.rmsd", "Deviations from a reference after superposition."),
    "write_images": ("trajectories.exports", ""),
    "write_tracks": ("trajectories.exports", ""),
    "write_crystal": ("trajectories.exports", ""),
}


def function_of(name: str) -> Callable[..., Any]:
    require_choice("the analysis", name, ENTRIES)
    function: Callable[..., Any] = getattr(
        importlib.import_module(f"colmol.analysis.{ENTRIES[name][0]}"), name
    )
    return function
