"""Geometry, memory, random numbers, and what the processor offers."""
