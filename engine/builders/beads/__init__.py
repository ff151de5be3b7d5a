"""Builders of coarse-grained systems: lattices, packings, sequences, and their models."""
