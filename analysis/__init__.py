"""Analyses: a trajectory Dataset in, a result Dataset out."""
