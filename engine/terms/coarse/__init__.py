"""The parts of coarse-grained models: beads, chains and rigid bodies."""
