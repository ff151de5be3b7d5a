"""Molecular simulation in which every result is a dataset."""
