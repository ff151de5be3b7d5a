"""Tinker's choices for particle-mesh Ewald."""

import math

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import COARSEST_MESH
from colmol.engine.errors import InputError
from colmol.engine.terms import Ewald
from colmol.engine.terms.nonbonded.electrostatics import MAX_SPLINE_ORDER
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.terms.nonbonded import ewald_cutoff
from colmol.io.tinker.terms.polarizabilities import is_polarizable

_GRID_SIZES = sorted(
    size
    for size in (2**a * 3**b * 5**c for a in range(1, 10) for b in range(6) for c in range(4))
    if 16 <= size <= 864
)
# A polarizable cell with an edge below this (Å) gets a finer grid and a narrower screening.
_SMALL_EDGE = 6.0
_SMALL_CELL_GRID = 64


def ewald_settings(
    job: Assignment,
    alpha_keyword: str = "ewald-alpha",
    order_keyword: str = "pme-order",
    lowest_order: int = 3,
) -> Ewald:
    """All terms share one grid, but polarization has its own keywords for alpha and the order."""
    keywords, cell = job.keywords, job.system.cell
    if job.has_box and not cell.periodic:
        raise keywords.lines("group-intra")[0].error("turns the cell off, which ewald needs")
    cutoff = ewald_cutoff(keywords)
    lengths, density, edge = cell.lengths, 1.2, None
    if not cell.periodic:
        margin = max(cutoff, ewald_cutoff(keywords, "dewald-cutoff"))
        edge = 2 * (_diameter(job.system.position) + margin)
        lengths, density = np.full(3, edge), 0.7
    alpha, fewest = screening_alpha(cutoff, 1e-8 * cutoff), 0
    if lengths.min() < _SMALL_EDGE and is_polarizable(job):
        fewest = _SMALL_CELL_GRID
        if alpha_keyword == "pewald-alpha":
            alpha += (1 - alpha) * (_SMALL_EDGE - float(lengths.min())) / 2
    alpha = keywords.positive(alpha_keyword, alpha)
    wanted = [math.floor(density * length - 1e-8) + 1.0 for length in lengths]
    if line := keywords.last("pme-grid"):
        given = line.reals(1, 3)
        if given[0] < 1 or min(given) < 0:
            raise line.error("the number of points must be positive")
        if max(given) > _GRID_SIZES[-1]:
            raise line.error(f"{max(given):g} points are too many; the limit is {_GRID_SIZES[-1]}")
        wanted = [points or given[0] for points in [*given, 0.0, 0.0][:3]]
    wanted = [max(points, fewest) for points in wanted]
    grid = [next((size for size in _GRID_SIZES if size >= x), _GRID_SIZES[-1]) for x in wanted]
    if (spacing := (lengths / grid).max()) * alpha > COARSEST_MESH:
        blamed = keywords.last("pme-grid") or keywords.last(alpha_keyword, "ewald")
        cause = (
            f"the PME grid {' × '.join(map(str, grid))} is far too coarse: its spacing is "
            f"{spacing:.2f} Å, and alpha = {alpha:.3f}/Å needs about {0.45 / alpha:.2f} Å"
        )
        raise InputError(blamed.message(cause) if blamed else cause)
    order = 5
    if line := keywords.last(order_keyword):
        (order,) = line.integers(1)
        if not lowest_order <= order <= MAX_SPLINE_ORDER:
            raise line.error(f"{order} must be from {lowest_order} to {MAX_SPLINE_ORDER}")
    return Ewald(
        alpha=alpha,
        grid=np.array(grid),
        order=order,
        vacuum_boundary="ewald-boundary" in keywords,
        isolated_edge=edge,
    )


def screening_alpha(cutoff: float, remainder: float) -> float:
    """Return the alpha at which erfc(alpha × cutoff) equals `remainder`."""
    low, high = 0.0, 30.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if math.erfc(middle) > remainder else (low, middle)
    return high / cutoff


def _diameter(position: Floats) -> float:
    """Return the largest distance between two atoms, trying only those far enough out."""
    radius = np.linalg.norm(position - position.mean(axis=0), axis=1)
    order = np.argsort(-radius)
    position, radius, largest = position[order], radius[order], 0.0
    for point, own in zip(position, radius, strict=True):
        if 2 * own <= largest:
            break
        partners = position[: np.count_nonzero(radius + own > largest)]
        largest = max(largest, float(np.linalg.norm(partners - point, axis=1).max()))
    return largest
