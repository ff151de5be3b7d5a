"""Any function of a distance, as piecewise polynomials in its square."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.base.table import Table, column
from colmol.engine.errors import InputError

RadialFunction = Callable[[Floats], ArrayLike]

DEGREE = 6
_TOLERANCE = 1e-10  # of the function's size nearby
_ABSOLUTE_TOLERANCE = 1e-13  # an error that never matters
_MOST_BISECTIONS = 40
_MOST_PIECES = 50_000
# In kcal/mol: nothing gets this high at any temperature, so the table need not go further in.
_WALL = 1e6
_SHORTEST = 2.0**-14  # Å

_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_MIDPOINTS = (_NODES[1:] + _NODES[:-1]) / 2
_INVERSE_VANDERMONDE = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))

# Importing scipy's would take longer than all the tables of a run.
erf: Callable[[Floats], Floats] = np.vectorize(math.erf, otypes=[float])
erfc: Callable[[Floats], Floats] = np.vectorize(math.erfc, otypes=[float])


class RadialTable(Table, form="radial_table"):
    """A function of distance, tabulated as piecewise polynomials in r².

    `RadialTable.of` makes one from a Python function. Calling a table with distances in Å gives
    its values, which for a pair potential are in kcal/mol.

    Parameters
    ----------
    pieces : array_like, shape (n_pieces, 8)
        Each row is a start s₀ in Å², and then the coefficients of the powers of r² − s₀ from 0 to
        6, in kcal/mol over those powers of Å². The starts rise. Below the first of them the
        function is infinite.
    reach : float
        The cutoff in Å, beyond which the function is 0.
    """

    pieces: Floats = column("piece", DEGREE + 2, highest=math.inf)
    reach: float

    def check(self) -> None:
        starts = self.pieces[:, 0]
        if not len(starts) or starts[0] < 0 or (np.diff(starts) <= 0).any():
            raise self.error("the pieces must start at rising distances")
        if not starts[-1] < self.reach**2:
            raise self.error(f"reach={self.reach} Å must lie beyond the start of the last piece")

    @classmethod
    def of(
        cls, function: RadialFunction, reach: float, start: float | None = None
    ) -> "RadialTable":
        """Tabulate a function of distance to ten digits. It may have steps.

        Parameters
        ----------
        function : callable
            It takes distances in Å, as an array or one at a time, and returns energies in kcal/mol.
        reach : float
            The cutoff in Å. The function is not shifted there.
        start : float, optional
            The shortest distance in Å, below which the table is infinite. By default the table goes
            in until the function exceeds 10⁶ in size, or else to r = 0.

        Returns
        -------
        RadialTable
            The table.

        Raises
        ------
        InputError
            If the range is empty, or the function is not finite or too rough within it.
        """
        if not 0 <= (start or 0) < reach < math.inf:
            raise InputError(f"a table from {start or 0:g} to {reach:g} Å is empty or endless")
        values = _vectorised(function)
        lowest = max(start or 0, min(_SHORTEST, reach / 2))
        wall = None if start else _wall(values, lowest, reach)
        pieces = _fitted(values, (wall or lowest) ** 2, reach**2)
        if not start and wall is None:
            pieces = np.vstack([[0, pieces[0, 1], *[0] * DEGREE], pieces])
        return cls(pieces=pieces, reach=float(reach))

    @property
    def start(self) -> float:
        """The distance in Å below which the function is infinite."""
        return math.sqrt(self.pieces[0, 0])

    def __call__(self, r: ArrayLike) -> Floats:
        distance = np.asarray(r, float)
        piece = self.pieces[np.searchsorted(self.pieces[:, 0], distance**2, "right") - 1]
        rise = distance**2 - piece[..., 0]
        value = polynomial.polyval(rise, np.moveaxis(piece[..., 1:], -1, 0), tensor=False)
        return np.where(distance > self.reach, 0, np.where(rise < 0, np.inf, value))


def _vectorised(function: RadialFunction) -> Callable[[Floats], Floats]:
    """Accept a function that takes only single numbers, such as one with an `if`."""

    def values(r: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                return np.broadcast_to(np.asarray(function(r), float), r.shape)
            except (TypeError, ValueError):
                return np.asarray(np.vectorize(function, otypes=[float])(r))

    return values


def _wall(values: Callable[[Floats], Floats], lowest: float, reach: float) -> float | None:
    """Return where the function becomes huge on the way in, if it does."""
    r = np.geomspace(lowest, reach, 2000)
    huge = np.flatnonzero(~(np.abs(values(r)) < _WALL))
    if not len(huge):
        return None
    if huge[-1] == len(r) - 1:
        raise InputError(f"the potential is not a moderate number at its cutoff, {reach:g} Å")
    inside, outside = r[huge[-1]], r[huge[-1] + 1]
    for _ in range(60):
        middle = (inside + outside) / 2
        moderate = abs(values(np.array([middle]))[0]) < _WALL
        inside, outside = (inside, middle) if moderate else (middle, outside)
    return float(outside)


def _fitted(values: Callable[[Floats], Floats], lowest: float, highest: float) -> Floats:
    """Halve the octaves of r² until each part fits. Kernels find such parts by the bits of r²."""
    octaves = 2.0 ** np.arange(math.floor(math.log2(lowest)), math.ceil(math.log2(highest)) + 1)
    low, high, done = octaves[:-1], octaves[1:], []
    for bisections in range(_MOST_BISECTIONS + 1):
        needed = (high > lowest) & (low < highest)
        low, high = low[needed], high[needed]
        start = np.maximum(low, lowest)[:, None]
        width = np.minimum(high, highest)[:, None] - start
        # The very ends are left out, since a step or a hard core may lie just there.
        r = np.sqrt(start + width * np.concatenate([_NODES, _MIDPOINTS]))
        r = np.clip(r, r[:, :1] * (1 + 4e-16), r[:, DEGREE : DEGREE + 1] * (1 - 4e-16))
        found = values(r.ravel()).reshape(r.shape)
        if not np.isfinite(found).all():
            raise InputError(f"the potential is not finite at {r[~np.isfinite(found)][-1]:g} Å")
        first = found[:, :1]
        powers = np.einsum("pn,kn->pk", found[:, : DEGREE + 1] - first, _INVERSE_VANDERMONDE)
        fitted = first + np.einsum("pk,nk->pn", powers, polynomial.polyvander(_MIDPOINTS, DEGREE))
        error = np.abs(fitted - found[:, DEGREE + 1 :]).max(axis=1)
        fits = error <= _TOLERANCE * np.abs(found).max(axis=1) + _ABSOLUTE_TOLERANCE
        if bisections == _MOST_BISECTIONS:
            powers[~fits], fits = 0, np.ones_like(fits)
        done.append(
            np.hstack([start, first, powers[:, 1:] / width ** np.arange(1, DEGREE + 1)])[fits]
        )
        middle = ((low + high) / 2)[~fits]
        low, high = np.concatenate([low[~fits], middle]), np.concatenate([middle, high[~fits]])
        if len(low) + sum(map(len, done)) > _MOST_PIECES:
            raise InputError(
                "the potential is too rough to be tabulated; is it computed in float32?"
            )
        if not len(low):
            break
    pieces = np.vstack(done)
    return pieces[np.argsort(pieces[:, 0])]
