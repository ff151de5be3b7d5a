"""The product of a Hessian and a direction, from gradients alone."""

from collections.abc import Callable

import numpy as np

from colmol.engine.base.arrays import Floats


def gradient_change(
    gradient_at: Callable[[float], Floats], here: Floats, step: float, kink: float
) -> Floats:
    """Differentiate the gradient along a line by central differences.

    A pair that crosses a sharp cutoff makes the gradient jump, which is no curvature. If the slopes
    on the two sides differ by far, and by more than `kink`, the step is shortened. If they still
    do, the gentler one is taken.
    """
    for length in (step, step / 20, step / 400):
        ahead, behind = (
            (gradient_at(length) - here) / length,
            (here - gradient_at(-length)) / length,
        )
        gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
        if not (jumps := np.abs(ahead - behind) > kink + np.abs(gentler)).any():
            return (ahead + behind) / 2
    # Induction spreads a jump over all atoms, so the other side is the better one for all of them.
    return ahead if np.abs(ahead[jumps]).sum() < np.abs(behind[jumps]).sum() else behind
