"""The interface of a force, their sum, and the forces that are built only once."""
