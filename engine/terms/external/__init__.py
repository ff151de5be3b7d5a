"""Walls, fields, dielectric boundaries and the slab correction."""
