"""OpenMM's conventions for what lies beyond a cutoff: the mesh and the dispersion correction."""

import math
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.forces.tail_correction import shape_of, tail_sums
from colmol.engine.system.cell import Cell
from colmol.io.openmm.reading import NM, indices, plain

_ORDER = 5
_SMALLEST_GRID = 6
# AMOEBA's correction is a sum over midpoints, in Å.
_AMOEBA_END, _AMOEBA_STEP = 200.0, 0.05


def mesh_of(force: Any, cell: Cell, *, alias_correction: bool) -> terms.Ewald:
    """Take the force's own parameters, or those that OpenMM derives from its tolerance."""
    alpha, *grid = map(plain, force.getPMEParameters())
    alpha /= NM
    if not (alpha and all(grid)):
        tolerance = force.getEwaldErrorTolerance()
        alpha = math.sqrt(-math.log(2 * tolerance)) / (NM * plain(force.getCutoffDistance()))
        points = 2 * alpha * np.diag(cell.vectors) / (3 * tolerance**0.2)
        grid = [max(math.ceil(count), _SMALLEST_GRID) for count in points]
    return terms.Ewald(
        alpha=alpha, grid=indices(grid), order=_ORDER, alias_correction=alias_correction
    )


def with_dispersion_correction(term: terms.VanDerWaals, *, amoeba: bool) -> terms.VanDerWaals:
    """Scale our tail correction to OpenMM's, which has another quadrature and count of pairs."""
    assert term.cutoff is not None
    start, cutoff, n_atoms = term.switch or term.cutoff, term.cutoff, len(term.kind)
    count = np.bincount(term.kind, minlength=len(term.depth))
    pairs: Floats = np.outer(count, count).astype(float)
    if amoeba:
        edges = np.linspace(start, _AMOEBA_END, int((_AMOEBA_END - start) / _AMOEBA_STEP) + 1)
        r, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    else:
        pairs = (pairs + np.diag(count)) * n_atoms / (n_atoms + 1)
        r, width = _gauss_points(start, cutoff)
    u = np.minimum((r - start) / (cutoff - start), 1) if start < cutoff else np.ones_like(r)
    weight = 2 * math.pi * r**2 * width * u**3 * (10 - 15 * u + 6 * u**2)
    theirs = 0.0
    for distance, depth, partners in zip(*(x[0] for x in term.tables()), pairs, strict=True):
        shapes = shape_of(term, r / distance[:, None]).real
        theirs += float(((partners * depth)[:, None] * shapes * weight).sum())
    ours = float(tail_sums(term, cutoff)[0].sum())
    return term.replace(tail_correction=True, tail_scale=theirs / ours) if ours else term


def _gauss_points(start: float, cutoff: float) -> tuple[Floats, Floats]:
    """Points and weights from `start` to `cutoff`, and from there to infinity in cutoff / r."""
    x, weight = np.polynomial.legendre.leggauss(24)
    x, weight = (x + 1) / 2, weight / 2
    r = np.concatenate([start + (cutoff - start) * x, cutoff / x])
    return r, np.concatenate([(cutoff - start) * weight, cutoff * weight / x**2])
