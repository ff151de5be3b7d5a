"""Lay out the parameters of row terms as `kernels/forces/bonded_forms.pyx` reads them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.terms.bonded.valence import Anharmonic, BondedTerm


@dataclass(frozen=True)
class BondedTable:
    form: str
    term: int
    atoms: Integers
    sharing_atoms: int  # this many of a row's first atoms share its energy
    parameters: Floats
    constants: ArrayLike


def bonded_table(term: BondedTerm, index: int) -> BondedTable:
    parameters: list[Any]
    constants: ArrayLike = []
    sharing_atoms = term.atoms.shape[1]
    if isinstance(term, Anharmonic):
        constants = [term.cubic, term.quartic, term.pentic, term.sextic]
    match term:
        case terms.Torsions():
            n_folds = int(np.flatnonzero(term.amplitude.any(axis=0)).max(initial=-1)) + 1
            waves = (term.amplitude * np.exp(1j * term.phase))[:, :n_folds]
            parameters = [term.amplitude.sum(axis=1), np.ascontiguousarray(waves).view(float)]
            constants = [n_folds]
        case terms.StretchTorsions() | terms.AngleTorsions():
            ideal = term.length if isinstance(term, terms.StretchTorsions) else term.angle
            by_coordinate = np.dstack([ideal, term.amplitude]).reshape(-1, 4 * ideal.shape[1])
            parameters = [np.cos(term.phase), np.sin(term.phase), by_coordinate]
        case terms.TorsionMap():
            parameters, constants, sharing_atoms = [term.weight], _spline_patches(term), 5
        case terms.PositionRestraints():
            parameters = [term.stiffness, term.radius, term.target, term.axes]
        case terms.TorsionRestraints():
            span = term.upper - term.lower
            half = np.where(span >= 2 * np.pi, np.pi, span % (2 * np.pi) / 2)
            parameters = [term.stiffness, term.lower + half, half]
        case terms.DropletWall():
            parameters, constants = [term.weight], [term.radius]
        case _:
            parameters = [getattr(term, name) for name in term.layout() if name != "atoms"]
    table = np.column_stack(parameters).astype(float)
    return BondedTable(term.form, index, term.atoms, sharing_atoms, table, constants)


def _spline_patches(term: terms.TorsionMap) -> Floats:
    first = _cubic_pieces(term.first_angle, term.periodic)
    second = _cubic_pieces(term.second_angle, term.periodic)
    powers = np.einsum("ipm,mjq->ijpq", first, np.einsum("jqn,mn->mjq", second, term.energy))
    header = [*term.energy.shape, term.periodic]
    return np.concatenate([header, term.first_angle, term.second_angle, powers.ravel()])


def _cubic_pieces(knots: Floats, periodic: bool) -> Floats:
    """Return the map from values at the knots to each interval's powers, the highest first.

    scipy's CubicSpline does this too, but importing it would add a tenth to the start of a run.
    """
    n = len(knots)
    width = np.diff(knots)[:, None]
    value = np.eye(n)
    chord = np.diff(value, axis=0) / width
    # The unknowns are the second derivatives; each row makes the slope continuous at a knot.
    left, right = np.zeros((n, n)), np.zeros((n, n))
    left[:-1] += width * (2 * value[:-1] + value[1:])
    left[1:] += width * (value[:-1] + 2 * value[1:])
    right[:-1] += 6 * chord
    right[1:] -= 6 * chord
    if periodic:
        left[0], right[0] = left[0] + left[-1], right[0] + right[-1]
        left[-1], right[-1] = value[0] - value[-1], 0
    else:
        left[[0, -1]], right[[0, -1]] = value[[0, -1]], 0
    curve = np.linalg.solve(left, right)
    slope = chord - width * (2 * curve[:-1] + curve[1:]) / 6
    return np.stack([np.diff(curve, axis=0) / (6 * width), curve[:-1] / 2, slope, value[:-1]], 1)
