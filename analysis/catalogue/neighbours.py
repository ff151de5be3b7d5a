ENTRIES: dict[str, tuple[str, str]] = {
    "pair_distribution": ("pair_distribution", "Radial distributions of centres, also in a plane."),
    "sphere_distribution": ("sphere_distribution", "The distribution of pairs on a sphere."),
    "triplet_correlation": ("triplets", "The density of a third particle beside a pair."),
    "pair_angles": ("pair_angles", "Angles between neighbours, also against their distance."),
    "nearest_neighbours": ("nearest", "The distance to the nearest neighbour."),
    "neighbour_counts": ("nearest", "How many neighbours lie within a radius."),
    "hydrogen_bonds": ("hydrogen_bonds", "Count hydrogen bonds by distance and angle."),
    "kirkwood_factor": ("kirkwood", "Kirkwood's factor against distance."),
    "orientation_polarization": ("kirkwood", "The dipole of spheres about each dipole."),
}
