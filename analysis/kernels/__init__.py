"""Compiled kernels of the analyses."""
