"""Distributions of distances, angles and positions."""
