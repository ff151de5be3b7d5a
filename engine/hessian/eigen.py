"""The lowest eigenvalues of a symmetric matrix, or of an operator that stands for one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats

Operator = Callable[[Floats], Floats]


class Eigenpairs(NamedTuple):
    values: Floats
    vectors: Floats  # columns
    converged: bool = True


def block_size(count: int) -> int:
    """Spare vectors keep close neighbours in the spectrum from slowing the wanted ones."""
    return count + max(2, count // 2)


def diagonalised(matrix: Floats, excluded: Floats) -> Eigenpairs:
    """Solve in the space at right angles to the orthonormal columns `excluded`. Spoils `matrix`."""
    if n_excluded := excluded.shape[1]:
        pushed = matrix @ excluded
        # Project them out, and give them an eigenvalue above all others.
        above = (2 * np.linalg.norm(matrix, np.inf) + 1) * np.eye(n_excluded)
        half = pushed - excluded @ (excluded.T @ pushed + above) / 2
        matrix -= np.hstack([half, excluded]) @ np.hstack([excluded, half]).T
    values, vectors = np.linalg.eigh(matrix)
    n_kept = len(matrix) - n_excluded
    return Eigenpairs(values[:n_kept], vectors[:, :n_kept])


def lowest_eigenpairs(
    times: Operator,
    precondition: Operator,
    excluded: Floats,
    count: int,
    *,
    tolerance: float,
    floor: float,
    max_iterations: int,
    report: Callable[[int, int], None] | None = None,
) -> Eigenpairs:
    """Locally optimal block preconditioned CG (Knyazev, SIAM J. Sci. Comput. 23, 517).

    A pair has converged when r · precondition(r), for its residual r, is below `tolerance` times
    its eigenvalue or `floor`. That measures the error of the eigenvalue, as |r| does not when the
    spectrum is wide. The basis is kept orthonormal, so noise in `times` does no harm.
    """
    width = block_size(count)
    start = precondition(np.random.default_rng(0).normal(size=(len(excluded), width)))
    basis = _orthonormal(start, excluded)
    pushed = _without(times(basis), excluded)
    active = np.ones(width, bool)
    for iteration in range(max_iterations):
        small = basis.T @ pushed
        values, rotation = np.linalg.eigh((small + small.T) / 2)
        values, best = values[:width], rotation[:, :width]
        # The step just taken, which is the part of the new vectors outside the old ones.
        step = best[:, active] * (np.arange(len(best)) >= width)[:, None]
        kept = np.hstack([best, _orthonormal(step, best)])
        basis, pushed = basis @ kept, pushed @ kept
        residual = _without(pushed[:, :width] - basis[:, :width] * values, basis)
        search = precondition(residual)
        error = np.einsum("nk,nk->k", residual, search)
        active = error > tolerance * np.maximum(np.abs(values), floor)
        if report is not None:
            report(iteration, count - int(active[:count].sum()))
        if not active[:count].any():
            break
        search = _orthonormal(search[:, active], np.hstack([excluded, basis]))
        basis = np.hstack([basis, search])
        pushed = np.hstack([pushed, _without(times(search), excluded)])
    return Eigenpairs(values[:count], basis[:, :count], not active[:count].any())


def _without(vectors: Floats, basis: Floats) -> Floats:
    return vectors - basis @ (basis.T @ vectors)


def _orthonormal(vectors: Floats, others: Floats) -> Floats:
    """Return a basis of what `vectors` add to `others`. The second pass removes rounding errors."""
    for _ in range(2):
        length = np.linalg.norm(vectors, axis=0)
        vectors = _without(vectors[:, length > 0] / length[length > 0], others)
        squares, rotation = np.linalg.eigh(vectors.T @ vectors)
        independent = squares > 1e-13
        vectors = vectors @ (rotation[:, independent] / np.sqrt(squares[independent]))
    return vectors
