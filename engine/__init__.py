"""Columns, cells, energy terms and the methods that move atoms."""
