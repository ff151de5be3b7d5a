"""The weights of Gear's correctors, and the derivatives that a run starts from."""

from collections.abc import Callable

import numpy as np

from colmol.engine.base.arrays import Floats

# For a coordinate and its derivatives 1 to 5; a scheme keeps those that have a weight.
CORRECTORS = {
    "gear3": (1 / 6, 5 / 6, 1, 1 / 3, 0, 0),
    "gear4": (19 / 120, 3 / 4, 1, 1 / 2, 1 / 12, 0),
    "gear": (3 / 20, 251 / 360, 1, 11 / 18, 1 / 6, 1 / 60),
}


def starting_derivatives(
    name: str,
    acceleration: Callable[[Floats, Floats], Floats],
    value: Floats,
    rate: Floats,
    present: Floats,
    dt: float,
) -> Floats:
    """Return dtⁿ/n! times the derivatives n = 2 to 5, from two Runge-Kutta steps to either side."""
    found = {0: present}
    for sign in (-1, 1):
        x, v, h = value, rate, sign * dt
        for n in (1, 2):
            first = found[sign * (n - 1)]
            middle = x + h / 2 * v + h * h / 8 * first
            second = acceleration(middle, v + h / 2 * first)
            third = acceleration(middle, v + h / 2 * second)
            last = acceleration(x + h * v + h * h / 2 * third, v + h * third)
            x = x + h * v + h * h / 6 * (first + second + third)
            v = v + h / 6 * (first + 2 * second + 2 * third + last)
            found[sign * n] = acceleration(x, v)
    fit = np.linalg.inv(np.vander(list(found), increasing=True))[:4]
    fit *= dt * dt / np.array([[2], [6], [12], [20]]) * np.sign(CORRECTORS[name][2:])[:, None]
    derivatives: Floats = np.einsum("pn,nak->akp", fit, np.array(list(found.values())))
    return derivatives
