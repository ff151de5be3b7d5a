"""Energy minimisation: any method in any space of coordinates."""
