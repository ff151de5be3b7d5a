"""Van der Waals, Coulomb and DPD pairs, and their neighbour list."""
