"""Common pair potentials, as functions of arrays of r. Any consistent units may be used."""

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
    """Make the Lennard-Jones potential, u(r) = 4ε [(σ/r)¹² − (σ/r)⁶].

    Parameters
    ----------
    epsilon : float
        The depth ε of the well, in kcal/mol.
    sigma : float
        The distance σ in Å at which the unshifted potential is 0. Its minimum is at 2^(1/6) σ.
    cutoff : float, optional
        The distance in Å from which u is 0. By default it has no end of its own.
    shift : bool or float, default False
        An energy in kcal/mol that is added below the cutoff. True takes the one that leaves no
        step, which with a cutoff of 2^(1/6) σ gives the Weeks-Chandler-Andersen potential [1]_.

    Returns
    -------
    callable
        A function from distances in Å to energies in kcal/mol, for `build_beads`.

    References
    ----------
    .. [1] J. D. Weeks, D. Chandler and H. C. Andersen, J. Chem. Phys. 54, 5237 (1971).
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
    """Make a sum of inverse powers, u(r) = Σ cₙ / rⁿ, which has no end of its own.

    Parameters
    ----------
    coefficients : mapping of int to float
        For each power n, the coefficient cₙ in kcal Åⁿ/mol, as in ``{12: 1e5, 6: -300}``.

    Returns
    -------
    callable
        A function from distances in Å to energies in kcal/mol, for `build_beads`.
    """
    require_kind("coefficients", coefficients, Mapping, "a mapping, such as {12: 1e5}")
    terms = list(coefficients.items())
    for power, coefficient in terms:
        require_number("power", power)
        require_number(f"coefficients[{power}]", coefficient)
    return Potential(lambda r: sum((c / r**n for n, c in terms if c), np.zeros_like(r)))


def square_well(depth: float, reach: float, smoothing: float = 0.0) -> Potential:
    """Make a square well: u(r) = −`depth` below `reach`, and 0 from there on.

    The hard core is not part of it, and comes from the beads' radii.

    Parameters
    ----------
    depth : float
        The depth in kcal/mol. A negative one gives a repulsive shoulder.
    reach : float
        The distance between centres at which the well ends, in Å.
    smoothing : float, default 0
        A length w in Å. If it is not 0, the step at `reach` becomes the factor
        ½ − arctan((r − reach)/w)/π, whose tail never ends, so that it needs a cutoff.

    Returns
    -------
    callable
        A function from distances in Å to energies in kcal/mol, for `build_beads`.
    """
    require_number("depth", depth)
    return _truncated(lambda r: np.full_like(r, -depth), reach, smoothing)


def ramp(depth: float, contact: float, reach: float, smoothing: float = 0.0) -> Potential:
    """Make a linear ramp, u(r) = −`depth` (`reach` − r) / (`reach` − `contact`) below `reach`.

    The line goes on below `contact`: the hard core is not part of it.

    Parameters
    ----------
    depth : float
        The depth at `contact`, in kcal/mol.
    contact : float
        The distance in Å at which u is −`depth`.
    reach : float
        The distance in Å from which u is 0. It must exceed `contact`.
    smoothing : float, default 0
        A length w in Å. If it is not 0, the step at `reach` becomes the factor
        ½ − arctan((r − reach)/w)/π, whose tail never ends, so that it needs a cutoff.

    Returns
    -------
    callable
        A function from distances in Å to energies in kcal/mol, for `build_beads`.
    """
    require_number("depth", depth)
    require_not_negative("contact", contact)
    require_number("reach", reach, above=contact)
    return _truncated(lambda r: depth * (r - reach) / (reach - contact), reach, smoothing)


def asakura_oosawa(radius: float, depletant_radius: float, osmotic_pressure: float) -> Potential:
    """Make the Asakura-Oosawa depletion potential between two equal spheres [1]_.

    With a the sum of the two radii, u(r) = −Π (4π/3) a³ [1 − 3r/(4a) + r³/(16a³)] below 2a, and 0
    from there on. The hard core is not part of it.

    Parameters
    ----------
    radius : float
        The radius of the spheres, in Å.
    depletant_radius : float
        The radius of the depletant, in Å.
    osmotic_pressure : float
        Π as an energy per volume, in kcal/(mol Å³): kT times the number density of the depletant.

    Returns
    -------
    callable
        A function from distances in Å to energies in kcal/mol, for `build_beads`.

    References
    ----------
    .. [1] S. Asakura and F. Oosawa, J. Chem. Phys. 22, 1255 (1954).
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
