"""Common pair potentials, as functions of arrays of r. Their units are those of their arguments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.base.validation import require_not_negative, require_number
from colmol.engine.errors import require_kind


@dataclass(frozen=True)
class Potential:
    """A function of r that is 0 from `reach` on, so that it needs no cutoff if that is finite."""

    function: Callable[[Floats], Floats]
    reach: float = math.inf

    def __call__(self, r: ArrayLike) -> Floats:
        distance = np.asarray(r, float)
        return np.where(distance < self.reach, self.function(distance), 0.0)


def lennard_jones(
    epsilon: float, sigma: float, cutoff: float | None = None, shift: bool | float = False
) -> Potential:
    """4ε[(σ/r)¹² − (σ/r)⁶], and 0 from `cutoff` on.

    `shift` is an energy that is added below the cutoff; True takes the one that leaves no step.
    """
    require_not_negative("epsilon", epsilon)
    require_not_negative("sigma", sigma)
    if cutoff is not None:
        require_number("cutoff", cutoff, above=0)
    reach = cutoff or math.inf

    def unshifted(r: Floats) -> Floats:
        sixth = (sigma / r) ** 6
        return 4 * epsilon * sixth * (sixth - 1)

    if isinstance(shift, bool | np.bool_):
        shift = -float(unshifted(np.array(reach))) if shift else 0.0
    require_number("shift", shift)
    return Potential(lambda r: unshifted(r) + shift, reach)


def power_series(coefficients: Mapping[int, float]) -> Potential:
    """Σ c / rⁿ, for the `coefficients` {n: c}."""
    require_kind("coefficients", coefficients, Mapping, "a mapping, such as {12: 1e5}")
    terms = list(coefficients.items())
    for power, coefficient in terms:
        require_number("power", power)
        require_number(f"coefficients[{power}]", coefficient)
    return Potential(lambda r: sum((c / r**n for n, c in terms if c), np.zeros_like(r)))


def square_well(depth: float, reach: float, smoothing: float = 0.0) -> Potential:
    """−`depth` below `reach`. The hard core is not part of it.

    With a `smoothing` length w the step is ½ − arctan((r − reach)/w)/π, whose tail never ends.
    """
    require_number("depth", depth)
    return _truncated(lambda r: np.full_like(r, -depth), reach, smoothing)


def ramp(depth: float, contact: float, reach: float, smoothing: float = 0.0) -> Potential:
    """A straight line from −`depth` at `contact` to 0 at `reach`, ended as a `square_well` is."""
    require_number("depth", depth)
    require_not_negative("contact", contact)
    require_number("reach", reach, above=contact)
    return _truncated(lambda r: depth * (r - reach) / (reach - contact), reach, smoothing)


def asakura_oosawa(radius: float, depletant_radius: float, osmotic_pressure: float) -> Potential:
    """Depletion: −Π (4π/3) a³ [1 − 3r/(4a) + r³/(16a³)] below 2a, where a is the sum of the radii.

    Π = `osmotic_pressure` is an energy per volume: kT times the number density of the depletant.
    """
    require_not_negative("osmotic_pressure", osmotic_pressure)
    require_not_negative("radius", radius)
    require_number("depletant_radius", depletant_radius, above=0)
    a = radius + depletant_radius
    scale = osmotic_pressure * 4 * math.pi / 3 * a**3
    return Potential(lambda r: -scale * (1 - 0.75 * r / a + (r / a) ** 3 / 16), 2 * a)


def _truncated(function: Callable[[Floats], Floats], reach: float, smoothing: float) -> Potential:
    require_number("reach", reach, above=0)
    require_not_negative("smoothing", smoothing)
    if not smoothing:
        return Potential(function, reach)
    # arctan2 keeps the digits of the far tail, which the difference from ½ would lose.
    return Potential(lambda r: function(r) * np.arctan2(smoothing, r - reach) / math.pi)
