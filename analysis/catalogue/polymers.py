ENTRIES: dict[str, tuple[str, str]] = {
    "polymer_sizes": ("polymer_sizes", "Mean sizes, shapes and persistence lengths of polymers."),
    "polymer_distribution": ("polymer_sizes", "The distribution of a size or shape of polymers."),
    "bond_correlation": ("persistence", "The correlation of bond directions along chains."),
    "chain_contacts": ("adsorption", "How often each bead of a chain touches other particles."),
    "loops_tails_trains": ("adsorption", "Loops, tails and trains of chains at a wall."),
    "polymer_profile": ("polymer_profiles", "Radial profiles of networks and other polymers."),
}
