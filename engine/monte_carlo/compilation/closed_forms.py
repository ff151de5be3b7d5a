"""Find the radial functions that the kernel `closed_forms.pxd` computes without a table."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.forces.radial import Radial
from colmol.engine.terms.coarse.radial import RadialTable, erf

_COEFFICIENTS = 18
_TOLERANCE = 2e-10  # about that of a table
_SMALLEST = 1e-3  # kcal/mol: below this, a table's error is not relative


class Form(IntEnum):
    NONE = 0
    INVERSE_POWERS = 1  # c₀ + c₁/r⁶ + c₂/r¹²
    COULOMB = 2
    EWALD = 3  # 1/r less a polynomial in 2 (r / reach)² − 1


class ClosedForm(NamedTuple):
    form: Form = Form.NONE
    coefficients: Floats = np.zeros(0)


def closed_form(radial: Radial, kinds: Integers) -> ClosedForm:
    """There is one only if all pairs of the `kinds` have the same function."""
    if not radial.functions:
        return ClosedForm(Form.COULOMB)
    which = np.unique(radial.which[np.ix_(kinds, kinds)])
    if len(which) > 1 or which[0] < 0:
        return ClosedForm()
    if radial.alpha:
        return _ewald(radial.alpha, float(radial.reach.max()))
    table = radial.functions[which[0]]
    return _inverse_powers(table) if radial.constant is None and table.start else ClosedForm()


def _inverse_powers(table: RadialTable) -> ClosedForm:
    edges = np.append(table.pieces[:, 0], table.reach**2)
    r = np.sqrt(edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.01, 0.99, 7)).ravel()
    values, powers = table(r), (table.start / r[:, None]) ** np.array([0, 6, 12])
    size = np.abs(values).reshape(-1, 7).max(axis=1).repeat(7) + _SMALLEST
    weighted = powers / size[:, None]
    scale = weighted.max(axis=0)
    fit = np.linalg.lstsq(weighted / scale, values / size, rcond=None)[0] / scale
    if (np.abs(powers @ fit - values) > _TOLERANCE * np.maximum(size, powers @ np.abs(fit))).any():
        return ClosedForm()
    return ClosedForm(Form.INVERSE_POWERS, fit * table.start ** np.array([0, 6, 12]))


def _ewald(alpha: float, reach: float) -> ClosedForm:
    x = chebyshev.chebpts1(2 * _COEFFICIENTS)
    r = reach * np.sqrt((x + 1) / 2)
    series = chebyshev.chebfit(x, erf(alpha * r) / r, len(x) - 1)
    if np.abs(series[_COEFFICIENTS:]).sum() > _TOLERANCE * alpha:
        return ClosedForm()
    return ClosedForm(Form.EWALD, np.asarray(chebyshev.cheb2poly(series[:_COEFFICIENTS]), float))
