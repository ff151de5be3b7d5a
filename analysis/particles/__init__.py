"""Selections, molecules and neighbours within the frames of a trajectory."""
