"""Hydrogen mass repartitioning, which allows a longer time step."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers


def repartitioned_masses(mass: Floats, element: Integers, bonds: Integers, target: float) -> Floats:
    """Move mass to hydrogens from their parents, but never beyond an equal share."""
    hydrogen, parent = np.concatenate([bonds, bonds[:, ::-1]]).T
    terminal = np.bincount(hydrogen, minlength=len(mass))[hydrogen] == 1
    chosen = terminal & (element[hydrogen] == 1) & (element[parent] > 1)
    hydrogen, parent = hydrogen[chosen], parent[chosen]
    total = mass + np.bincount(parent, mass[hydrogen], len(mass))
    share = total / (1 + np.bincount(parent, minlength=len(mass)))
    gain = np.minimum(target, share[parent]) - mass[hydrogen]
    return mass + np.bincount(hydrogen, gain, len(mass)) - np.bincount(parent, gain, len(mass))
