"""Plain and extended xyz files."""
