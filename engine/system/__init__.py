"""Cells, topologies, systems and models, as tables."""
