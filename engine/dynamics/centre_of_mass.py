"""Centre-of-mass motion: the overall translation and rotation of a system."""

import numpy as np

from colmol.engine.base.arrays import Floats


def remove_com_motion(position: Floats, velocity: Floats, mass: Floats, rotation: bool) -> int:
    """Stop the translation, and perhaps the rotation, in place. Return the degrees of freedom.

    The sums are einsum's, not BLAS's, whose last bits depend on its threads.
    """
    share = mass / mass.sum()
    velocity -= np.einsum("n,nk->k", share, velocity)
    removed = 3
    if rotation:
        arm = position - np.einsum("n,nk->k", share, position)
        spread = np.einsum("n,nk,nl->kl", share, arm, arm)
        moments, axes = np.linalg.eigh(np.trace(spread) * np.eye(3) - spread)
        turns = moments > 1e-10 * max(moments[-1], 1e-10)
        momentum = np.einsum("n,nk->k", share, np.cross(arm, velocity))
        velocity -= np.cross(axes[:, turns] @ (momentum @ axes[:, turns] / moments[turns]), arm)
        removed += int(turns.sum())
    velocity[np.flatnonzero(mass == 0)] = 0
    return removed
