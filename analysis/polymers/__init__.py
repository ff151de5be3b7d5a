"""Sizes, stiffness and adsorption of polymers."""
