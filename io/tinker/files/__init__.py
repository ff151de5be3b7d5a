"""Tinker's files of coordinates, restarts and samples."""
