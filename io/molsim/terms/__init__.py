"""The potentials of an input, as terms."""
