"""The particles of an input, and their starting configuration."""
