"""Ewald sums, multipoles, bond dipoles and image charges, laid out for their kernels."""
