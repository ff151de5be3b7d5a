"""Kernels on the vector type, built once for each instruction set and precision."""
