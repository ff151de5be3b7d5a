"""The syntax of an input, its variables and its units."""
