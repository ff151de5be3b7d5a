"""Energies, minima, normal modes and properties of one configuration or of a dimer."""
