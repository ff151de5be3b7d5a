"""Building, importing and editing a `Setup`."""
