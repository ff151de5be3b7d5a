"""Lay out image charges for `kernels/vector/ewald/image_charges.pyx`."""

import functools
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.cell import Cell
from colmol.engine.terms.external.dielectrics import (
    CavityImages,
    DielectricBoundary,
    DielectricPlane,
    DielectricSphere,
    ImageTerm,
    SphereImages,
)

_NODES, _HALVINGS = 8, 30  # as in the kernel


class Geometry(IntEnum):
    PLANE = 0
    SPHERE = 1
    AROUND_SPHERE = 2
    SERIES = 3
    CAVITY = 4


@dataclass(frozen=True)
class ImageTables:
    """`permittivity` is that below or inside, and then the other. `atoms` are the sources."""

    geometry: Geometry
    atoms: Integers
    constant: float
    permittivity: tuple[float, float]
    radius: float = 0.0
    inverse_born_radius: Floats | None = None
    dipole: Floats | None = None
    coefficients: Floats = field(default_factory=lambda: np.zeros(0))
    body_centred: bool = False


def image_tables(term: ImageTerm, cell: Cell) -> ImageTables:
    born = None
    if isinstance(term, DielectricBoundary) and term.born_radius is not None:
        born = 1 / np.where(term.sources, term.born_radius, 1)
    atoms = np.flatnonzero(term.sources).astype(np.int32)
    common = atoms, term.constant
    if isinstance(term, DielectricPlane):
        if cell.periodic_axes[2]:
            raise term.error("it needs a cell that is not periodic in z, such as Cell.slab")
        return ImageTables(Geometry.PLANE, *common, (term.below, term.above), 0.0, born)
    if cell.periodic_axes.any() and not isinstance(term, SphereImages):
        raise term.error("it needs a cell that is not periodic, such as Cell.sphere")
    if isinstance(term, CavityImages):
        media = 1.0, term.outside
        return ImageTables(Geometry.CAVITY, *common, media, term.radius, dipole=term.dipole)
    assert isinstance(term, DielectricSphere | SphereImages)
    media = term.inside, term.outside
    geometry = Geometry.SPHERE if isinstance(term, DielectricSphere) else Geometry.AROUND_SPHERE
    if isinstance(term, SphereImages) and term.order is not None:
        geometry, coefficients = Geometry.SERIES, _series(term.order, *media)
    else:
        coefficients = _line_rules(term.outside / sum(media))
    return ImageTables(
        geometry, *common, media, term.radius, born, None, coefficients, cell.body_centred
    )


def _series(order: int, inside: float, outside: float) -> Floats:
    """Return, for each degree from 1, its coefficient and the two of Bonnet's recurrence."""
    n = np.arange(1, order + 1)
    coefficient = n * (outside - inside) / (n * inside + (n + 1) * outside) / outside
    return np.column_stack([coefficient, (2 * n - 1) / n, (n - 1) / n])


@functools.lru_cache(maxsize=8)
def _line_rules(power: float) -> Floats:
    """Return nodes and weights for ∫ u^(power − 1) f(u) du from 0 to 1, on panels that halve.

    For each k there is the panel from 1 − 2⁻ᵏ to 1, and then its first half.
    """
    rules = np.zeros((_HALVINGS + 1, 2, 2, _NODES))
    for k, half in np.ndindex(rules.shape[:2]):
        start, width = 1 - 2.0**-k, 2.0 ** -(k + half)
        nodes, weights = _gauss(1.0 if k else power)
        u = start + width * nodes
        rules[k, half] = u, weights * (width * u ** (power - 1) if k else width**power)
    return rules


@functools.lru_cache(maxsize=8)
def _gauss(power: float) -> tuple[Floats, Floats]:
    """Gauss and Jacobi's rule for the weight u^(power − 1), by Golub and Welsch's method."""
    n = np.arange(1, _NODES)
    odd = 2 * n - 1 + power
    diagonal = np.append((power - 1) / (power + 1), (power - 1) ** 2 / (odd * (odd + 2)))
    beside = 2 * n * (n - 1 + power) / (odd * np.sqrt((odd + 1) * (2 * n - 2 + power)))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return (nodes + 1) / 2, vectors[0] ** 2 / power
