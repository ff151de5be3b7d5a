"""Tinker's files, and the assignment of their parameters."""
