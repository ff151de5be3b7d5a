"""The compiled parts of Monte Carlo that are built only once."""
