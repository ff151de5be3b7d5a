"""Aggregates and clusters: finding them, and their sizes, shapes and lifetimes."""
