"""Changes to a system together with its model."""
