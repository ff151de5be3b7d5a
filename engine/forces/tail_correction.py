"""The mean van der Waals energy and virial beyond the switch, for a uniform fluid."""

import math

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.kernels.forces.collective import MeanField
from colmol.engine.terms import VanDerWaals

# Tinker's quadrature defines the correction: midpoints of half-Å steps, out to 100 Å.
_END = 100.0
_STEPS_PER_ANGSTROM = 2
_IMAGINARY_STEP = 1e-20

Complex = NDArray[np.complexfloating]


def tail_correction(term: VanDerWaals, index: int, cutoff: float) -> MeanField:
    by_atom, virial = tail_sums(term, cutoff)
    return MeanField(index, np.zeros_like(by_atom), by_atom, virial)


def tail_sums(term: VanDerWaals, cutoff: float) -> tuple[Floats, float]:
    """Return each atom's energy and the whole virial, both times the volume."""
    start = cutoff if term.switch is None else term.switch
    edges = np.linspace(
        start, max(_END, start + 1), max(int(_STEPS_PER_ANGSTROM * (_END - start)), 1) + 1
    )
    r, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    # An imaginary step gives the derivative to full precision.
    nudged = r + 1j * _IMAGINARY_STEP
    missing = np.ones_like(nudged)
    if term.switch is not None:
        u = (nudged - start) / (cutoff - start)
        missing = np.where(r < cutoff, u**3 * (10 - 15 * u + 6 * u**2), 1)

    side, weights = _sides(term)
    count = np.zeros((len(weights), len(term.depth)))
    np.add.at(count, (side, term.kind), 1)
    partners = weights @ count
    energy, virial = np.zeros((2, *count.shape))
    for own in zip(*np.nonzero(count), strict=True):
        seen, kind = partners[own[0]], own[1]
        acting = term.distance[kind] > 0
        shapes = shape_of(term, nudged / term.distance[kind, acting, None])
        left_out = missing * ((seen * term.depth[kind])[acting, None] * shapes).sum(axis=0)
        energy[own] = 2 * math.pi * width * (r**2 * left_out.real).sum()
        virial[own] = 2 * math.pi / 3 * width * (r**3 * left_out.imag).sum() / _IMAGINARY_STEP
    return term.tail_scale * energy[side, term.kind], term.tail_scale * float(
        (count * virial).sum()
    )


def _sides(term: VanDerWaals) -> tuple[Integers, Floats]:
    """Return 1 for each atom of a ligand and 0 for the others, and the weights between the two."""
    if (core := term.soft_core) is None:
        return np.zeros_like(term.kind), np.ones((1, 1))
    inner = core.strength if core.annihilate else 1.0
    return core.ligand.astype(np.int32), np.array([[1, core.strength], [core.strength, inner]])


def shape_of(term: VanDerWaals, x: Complex) -> Complex:
    c = term.coefficients
    shape: Complex
    match term.potential:
        case "lennard-jones":
            shape = x**-12 - 2 * x**-6
        case "buffered-14-7":
            shape = ((1 + c[0]) / (x + c[0])) ** 7 * ((1 + c[1]) / (x**7 + c[1]) - 2)
        case "buckingham":
            shape = c[0] * np.exp(-c[1] * x) - c[2] * x**-6
        case _:
            shape = (c[::2] * np.exp(-c[1::2] * x[..., None] ** 2)).sum(axis=-1)
    return shape
