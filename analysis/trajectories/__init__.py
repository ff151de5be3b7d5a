"""New trajectories from old ones, and deviations after superposition."""
