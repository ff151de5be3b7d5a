"""The trajectories and topologies that MDAnalysis reads and writes for us."""
