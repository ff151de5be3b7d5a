ENTRIES: dict[str, tuple[str, str]] = {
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
}
