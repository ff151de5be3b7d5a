"""What a run can be asked for: each one's module, and the summary of its generated command."""

import importlib
from collections.abc import Callable
from typing import Any

from colmol.engine.errors import require_choice

ENTRIES: dict[str, tuple[str, str]] = {
    "rdf": ("rdf", ""),
    "bond_lengths": ("internal", ""),
    "angles": ("internal", ""),
    "dihedrals": ("internal", ""),
    "energies": ("energies", "Evaluate frames again, by term, atom or pair of groups."),
    "energy_distribution": ("energy_distributions", "Pair, binding and total energies."),
    "widom": ("insertion", "Excess chemical potentials, by insertions into frames."),
    "mean_force": ("mean_force", "The mean force between two beads."),
    "pair_distribution": ("pair_distribution", "Radial distributions of centres, also in a plane."),
    "sphere_distribution": ("sphere_distribution", "The distribution of pairs on a sphere."),
    "triplet_correlation": ("triplets", "The density of a third particle beside a pair."),
    "pair_angles": ("pair_angles", "Angles between neighbours, also against their distance."),
    "nearest_neighbours": ("nearest", "The distance to the nearest neighbour."),
    "neighbour_counts": ("nearest", "How many neighbours lie within a radius."),
    "hydrogen_bonds": ("hydrogen_bonds", "Count hydrogen bonds by distance and angle."),
    "kirkwood_factor": ("kirkwood", "Kirkwood's factor against distance."),
    "orientation_polarization": ("kirkwood", "The dipole of spheres about each dipole."),
    "spatial_profile": ("profiles", "Profiles of density, charge, potential or orientation."),
    "orientation_distribution": ("orientations", "Orientations relative to the cell."),
    "dipole_distribution": ("dipoles", "Permanent, induced and total dipoles."),
    "dielectric_constant": ("dipoles", "The dielectric constant and the Kirkwood factor."),
    "multipole_distribution": ("electric_moments", "Multipole moments of spheres."),
    "moment_conditions": ("electric_moments", "The sum rules of Stillinger and Lovett."),
    "structure_factor": ("scattering", "Structure factors and scattering intensity."),
    "cluster_sizes": ("clusters", "Sizes, compositions and percolation of clusters."),
    "complexation": ("clusters", "The share of each group that is bound to each other."),
    "surface_area": ("surfaces", "Surface area and volume."),
    "polymer_sizes": ("polymer_sizes", "Mean sizes, shapes and persistence lengths of polymers."),
    "polymer_distribution": ("polymer_sizes", "The distribution of a size or shape of polymers."),
    "bond_correlation": ("persistence", "The correlation of bond directions along chains."),
    "chain_contacts": ("adsorption", "How often each bead of a chain touches other particles."),
    "loops_tails_trains": ("adsorption", "Loops, tails and trains of chains at a wall."),
    "polymer_profile": ("polymer_profiles", "Radial profiles of networks and other polymers."),
    "msd": ("displacements", "Mean square displacements and diffusion coefficients."),
    "time_correlation": (
        "time_correlations",
        "Correlate velocities, orientations or forces in time.",
    ),
    "spectrum": ("time_correlations", "The spectrum of a correlation function."),
    "thermo_correlation": ("time_correlations", "Correlate a run's energy or pressure in time."),
    "rmsd": ("deviations", "Deviations from a reference after superposition."),
    "write_images": ("exports", ""),
    "write_tracks": ("exports", ""),
    "write_crystal": ("exports", ""),
}


def function_of(name: str) -> Callable[..., Any]:
    require_choice("the analysis", name, ENTRIES)
    function: Callable[..., Any] = getattr(
        importlib.import_module(f"colmol.analysis.{ENTRIES[name][0]}"), name
    )
    return function
