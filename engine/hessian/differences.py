"""The product of a Hessian and a direction, from gradients alone."""

from collections.abc import Callable

import numpy as np

from colmol.engine.arrays import Floats


def gradient_change(
    gradient_at: Callable[[float], Floats], here: Floats, step: float, kink: float
) -> Floats:
    """Differentiate the gradient along a line by central differences.

    A pair that crosses a sharp cutoff makes the gradient jump, which is no curvature. Where the
    slopes on the two sides differ by far, and by more than `kink`, the gentler one is taken.
    """
    ahead, behind = (gradient_at(step) - here) / step, (here - gradient_at(-step)) / step
    gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
    return np.where(np.abs(ahead - behind) > kink + np.abs(gentler), gentler, (ahead + behind) / 2)
