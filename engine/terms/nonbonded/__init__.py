"""Van der Waals and electrostatic terms of force fields."""
