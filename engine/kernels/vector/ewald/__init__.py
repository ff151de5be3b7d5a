"""Reciprocal sums by PME and by plain Ewald, the slab correction and image charges."""
