"""Integrators, thermostats, barostats and constraints."""
