"""Energies and forces of stored frames."""
