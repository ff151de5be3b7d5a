"""The stages of a protocol of dynamics, for `run(..., stages=[...])`."""

from colmol.engine.dynamics.stages import Anneal, Assign, Equilibrate, Heat, Hold, Scale

__all__ = ["Anneal", "Assign", "Equilibrate", "Heat", "Hold", "Scale"]
