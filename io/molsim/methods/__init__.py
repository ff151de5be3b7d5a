"""The simulation that an input asks for."""
