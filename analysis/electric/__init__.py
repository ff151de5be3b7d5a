"""Dipoles, dielectric constants and higher moments."""
