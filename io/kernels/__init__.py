"""Compiled reading and writing of text."""
