"""Neighbour searches for the scalar kernels, and the spatial sort of the vector ones."""
