"""Tinker's files, and the assignment of their parameters."""

from colmol.io.tinker.loading import load_setup, load_system

__all__ = ["load_setup", "load_system"]
