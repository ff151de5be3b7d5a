"""The one list of analyses. It gives their names in `colmol`, their commands, and runs' requests.

To add one, give it an entry and an import for type checkers. Nothing is loaded until it is used.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from colmol.engine.errors import require_choice

if TYPE_CHECKING:
    from colmol.analysis.aggregation.aggregates import aggregates as aggregates
    from colmol.analysis.aggregation.aggregates import open_aggregates as open_aggregates
    from colmol.analysis.aggregation.clusters import cluster_sizes as cluster_sizes
    from colmol.analysis.aggregation.clusters import complexation as complexation
    from colmol.analysis.aggregation.density_profiles import density_profile as density_profile
    from colmol.analysis.aggregation.gyration import gyration as gyration
    from colmol.analysis.aggregation.potential_profiles import (
        potential_profile as potential_profile,
    )
    from colmol.analysis.aggregation.sizes import (
        composition_distribution as composition_distribution,
    )
    from colmol.analysis.aggregation.sizes import size_distribution as size_distribution
    from colmol.analysis.aggregation.tracking import track_aggregates as track_aggregates
    from colmol.analysis.electric.dipoles import dielectric_constant as dielectric_constant
    from colmol.analysis.electric.dipoles import dipole_distribution as dipole_distribution
    from colmol.analysis.electric.kirkwood import kirkwood_factor as kirkwood_factor
    from colmol.analysis.electric.kirkwood import (
        orientation_polarization as orientation_polarization,
    )
    from colmol.analysis.electric.moments import moment_conditions as moment_conditions
    from colmol.analysis.electric.moments import multipole_distribution as multipole_distribution
    from colmol.analysis.energetics.energies import energies as energies
    from colmol.analysis.energetics.energy_distributions import (
        energy_distribution as energy_distribution,
    )
    from colmol.analysis.energetics.mean_force import mean_force as mean_force
    from colmol.analysis.energetics.training import training_set as training_set
    from colmol.analysis.free_energy.monte_carlo import integrate_coupling as integrate_coupling
    from colmol.analysis.free_energy.monte_carlo import pmf as pmf
    from colmol.analysis.free_energy.perturbation import free_energy as free_energy
    from colmol.analysis.free_energy.widom import widom as widom
    from colmol.analysis.plotting.plots import plot as plot
    from colmol.analysis.polymers.adsorption import chain_contacts as chain_contacts
    from colmol.analysis.polymers.adsorption import loops_tails_trains as loops_tails_trains
    from colmol.analysis.polymers.persistence import bond_correlation as bond_correlation
    from colmol.analysis.polymers.profiles import polymer_profile as polymer_profile
    from colmol.analysis.polymers.sizes import polymer_distribution as polymer_distribution
    from colmol.analysis.polymers.sizes import polymer_sizes as polymer_sizes
    from colmol.analysis.scattering.structure_factor import structure_factor as structure_factor
    from colmol.analysis.structure.hydrogen_bonds import hydrogen_bonds as hydrogen_bonds
    from colmol.analysis.structure.internal_coordinates import angles as angles
    from colmol.analysis.structure.internal_coordinates import bond_lengths as bond_lengths
    from colmol.analysis.structure.internal_coordinates import dihedrals as dihedrals
    from colmol.analysis.structure.nearest_neighbours import (
        nearest_neighbours as nearest_neighbours,
    )
    from colmol.analysis.structure.nearest_neighbours import neighbour_counts as neighbour_counts
    from colmol.analysis.structure.orientations import (
        orientation_distribution as orientation_distribution,
    )
    from colmol.analysis.structure.pair_angles import pair_angles as pair_angles
    from colmol.analysis.structure.pair_distribution import pair_distribution as pair_distribution
    from colmol.analysis.structure.profiles import spatial_profile as spatial_profile
    from colmol.analysis.structure.rdf import rdf as rdf
    from colmol.analysis.structure.sphere_distribution import (
        sphere_distribution as sphere_distribution,
    )
    from colmol.analysis.structure.surface_area import surface_area as surface_area
    from colmol.analysis.structure.triplets import triplet_correlation as triplet_correlation
    from colmol.analysis.time_series.averages import average as average
    from colmol.analysis.time_series.msd import msd as msd
    from colmol.analysis.time_series.time_correlations import spectrum as spectrum
    from colmol.analysis.time_series.time_correlations import (
        thermo_correlation as thermo_correlation,
    )
    from colmol.analysis.time_series.time_correlations import time_correlation as time_correlation
    from colmol.analysis.trajectories.editing import concatenate as concatenate
    from colmol.analysis.trajectories.editing import join as join
    from colmol.analysis.trajectories.editing import split as split
    from colmol.analysis.trajectories.editing import subset as subset
    from colmol.analysis.trajectories.rmsd import rmsd as rmsd
    from colmol.analysis.trajectories.superposition import superpose as superpose


class Entry(NamedTuple):
    """Where a function of the same name lives, and how it is offered."""

    module: str  # within `colmol.analysis`
    summary: str = ""  # for the list of commands; with one, the command is generated
    in_runs: bool = True  # whether a run can be asked for it
    public: bool = True  # whether it is a name of `colmol`


ENTRIES = {
    "energies": Entry(
        "energetics.energies", "Evaluate frames again, by term, atom or pair of groups."
    ),
    "energy_distribution": Entry(
        "energetics.energy_distributions", "Pair, binding and total energies."
    ),
    "widom": Entry("free_energy.widom", "Excess chemical potentials, by insertions into frames."),
    "mean_force": Entry("energetics.mean_force", "The mean force between two beads."),
    "pair_distribution": Entry(
        "structure.pair_distribution", "Radial distributions of centres, also in a plane."
    ),
    "sphere_distribution": Entry(
        "structure.sphere_distribution", "The distribution of pairs on a sphere."
    ),
    "triplet_correlation": Entry(
        "structure.triplets", "The density of a third particle beside a pair."
    ),
    "pair_angles": Entry(
        "structure.pair_angles", "Angles between neighbours, also against their distance."
    ),
    "nearest_neighbours": Entry(
        "structure.nearest_neighbours", "The distance to the nearest neighbour."
    ),
    "neighbour_counts": Entry(
        "structure.nearest_neighbours", "How many neighbours lie within a radius."
    ),
    "hydrogen_bonds": Entry(
        "structure.hydrogen_bonds", "Count hydrogen bonds by distance and angle."
    ),
    "kirkwood_factor": Entry("electric.kirkwood", "Kirkwood's factor against distance."),
    "orientation_polarization": Entry(
        "electric.kirkwood", "The dipole of spheres about each dipole."
    ),
    "spatial_profile": Entry(
        "structure.profiles", "Profiles of density, charge, potential or orientation."
    ),
    "orientation_distribution": Entry(
        "structure.orientations", "Orientations relative to the cell."
    ),
    "dipole_distribution": Entry("electric.dipoles", "Permanent, induced and total dipoles."),
    "dielectric_constant": Entry(
        "electric.dipoles", "The dielectric constant and the Kirkwood factor."
    ),
    "multipole_distribution": Entry("electric.moments", "Multipole moments of spheres."),
    "moment_conditions": Entry("electric.moments", "The sum rules of Stillinger and Lovett."),
    "structure_factor": Entry(
        "scattering.structure_factor", "Structure factors and scattering intensity."
    ),
    "cluster_sizes": Entry(
        "aggregation.clusters", "Sizes, compositions and percolation of clusters."
    ),
    "complexation": Entry(
        "aggregation.clusters", "The share of each group that is bound to each other."
    ),
    "surface_area": Entry("structure.surface_area", "Surface area and volume."),
    "polymer_sizes": Entry(
        "polymers.sizes", "Mean sizes, shapes and persistence lengths of polymers."
    ),
    "polymer_distribution": Entry(
        "polymers.sizes", "The distribution of a size or shape of polymers."
    ),
    "bond_correlation": Entry(
        "polymers.persistence", "The correlation of bond directions along chains."
    ),
    "chain_contacts": Entry(
        "polymers.adsorption", "How often each bead of a chain touches other particles."
    ),
    "loops_tails_trains": Entry(
        "polymers.adsorption", "Loops, tails and trains of chains at a wall."
    ),
    "polymer_profile": Entry(
        "polymers.profiles", "Radial profiles of networks and other polymers."
    ),
    "msd": Entry("time_series.msd", "Mean square displacements and diffusion coefficients."),
    "time_correlation": Entry(
        "time_series.time_correlations", "Correlate velocities, orientations or forces in time."
    ),
    "spectrum": Entry("time_series.time_correlations", "The spectrum of a correlation function."),
    "thermo_correlation": Entry(
        "time_series.time_correlations", "Correlate a run's energy or pressure in time."
    ),
    "rmsd": Entry("trajectories.rmsd", "Deviations from a reference after superposition."),
    # These have commands of their own in `colmol.cli.commands`, or none.
    "rdf": Entry("structure.rdf"),
    "bond_lengths": Entry("structure.internal_coordinates"),
    "angles": Entry("structure.internal_coordinates"),
    "dihedrals": Entry("structure.internal_coordinates"),
    "aggregates": Entry("aggregation.aggregates", in_runs=False),
    "open_aggregates": Entry("aggregation.aggregates", in_runs=False),
    "density_profile": Entry("aggregation.density_profiles", in_runs=False),
    "gyration": Entry("aggregation.gyration", in_runs=False),
    "potential_profile": Entry("aggregation.potential_profiles", in_runs=False),
    "composition_distribution": Entry("aggregation.sizes", in_runs=False),
    "size_distribution": Entry("aggregation.sizes", in_runs=False),
    "track_aggregates": Entry("aggregation.tracking", in_runs=False),
    "training_set": Entry("energetics.training", in_runs=False),
    "integrate_coupling": Entry("free_energy.monte_carlo", in_runs=False),
    "pmf": Entry("free_energy.monte_carlo", in_runs=False),
    "free_energy": Entry("free_energy.perturbation", in_runs=False),
    "plot": Entry("plotting.plots", in_runs=False),
    "average": Entry("time_series.averages", in_runs=False),
    "concatenate": Entry("trajectories.editing", in_runs=False),
    "join": Entry("trajectories.editing", in_runs=False),
    "split": Entry("trajectories.editing", in_runs=False),
    "subset": Entry("trajectories.editing", in_runs=False),
    "superpose": Entry("trajectories.superposition", in_runs=False),
    "write_images": Entry("trajectories.exports", public=False),
    "write_tracks": Entry("trajectories.exports", public=False),
    "write_crystal": Entry("trajectories.exports", public=False),
}


def function_of(name: str) -> Callable[..., Any]:
    """Return an analysis that a run can be asked for."""
    require_choice("the analysis", name, [x for x, entry in ENTRIES.items() if entry.in_runs])
    function: Callable[..., Any] = getattr(
        importlib.import_module(f"colmol.analysis.{ENTRIES[name].module}"), name
    )
    return function
