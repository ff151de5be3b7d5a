"""Key files and parameter files."""
