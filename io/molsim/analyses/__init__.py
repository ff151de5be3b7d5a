"""The analyses that an input asks for, as requests to the library."""
