"""Everything of an Ewald sum but its pairs: the mesh, self energy, background and surface."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from colmol.engine.base.arrays import Floats
from colmol.engine.base.memory_budget import require_bytes
from colmol.engine.kernels.forces.collective import MeanField, SurfaceDipole
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Coulomb, Ewald, Multipoles

_BYTES_FOR_A_POINT = 24  # the mesh, its transform and the influence function


@dataclass(frozen=True)
class PmeTables:
    grid: list[int]
    order: int
    alpha: float
    constant: float
    box_matrix: Floats  # the meshed box in terms of the lattice vectors
    body_centred: bool
    isolated_edge: float  # 0 with a cell
    spline_powers: Floats
    moduli: list[Floats]


def ewald_forces(
    term: Coulomb, ewald: Ewald, index: int, cell: Cell, platform: Platform
) -> list[Force]:
    tables = pme_tables(ewald, term.constant, cell)
    mesh = platform.kernel("ewald.pme_charges").PmeCharges(
        index, term.charge, tables, platform.threads
    )
    own = -term.constant * ewald.alpha / math.sqrt(math.pi) * term.charge**2
    forces = [mesh, self_and_background(term, ewald, own, term.charge, index, cell)]
    if ewald.vacuum_boundary:
        coefficient = 2 * math.pi * term.constant / 3
        forces.append(SurfaceDipole(index, term.charge, coefficient, tables.isolated_edge**3))
    return forces


def self_and_background(
    term: Coulomb | Multipoles, ewald: Ewald, own: Floats, charge: Floats, index: int, cell: Cell
) -> Force:
    """`own` is each atom's self energy."""
    background = -term.constant * math.pi / (2 * ewald.alpha**2) * charge.sum() * charge
    if not cell.periodic and ewald.isolated_edge:
        own = own + background / ewald.isolated_edge**3
    virial = -float(background.sum())
    return MeanField(index, own, background, virial)


def pme_tables(ewald: Ewald, constant: float, cell: Cell) -> PmeTables:
    if not cell.periodic and ewald.isolated_edge is None:
        raise ewald.error("a system with no cell needs `isolated_edge`")
    if cell.body_centred and (ewald.grid % 2).any():
        raise ewald.error(f"grid={ewald.grid.tolist()} must be even in a cell of this shape")
    size = _BYTES_FOR_A_POINT * math.prod(ewald.grid.tolist())
    require_bytes(f"a mesh of {' × '.join(map(str, ewald.grid))} points", size)
    powers = spline_powers(ewald.order)
    return PmeTables(
        grid=ewald.grid.tolist(),
        order=ewald.order,
        alpha=ewald.alpha,
        constant=constant,
        box_matrix=np.rint(cell.box @ np.linalg.pinv(cell.vectors)),
        body_centred=cell.body_centred,
        isolated_edge=0.0 if cell.periodic else ewald.isolated_edge or 0.0,
        spline_powers=powers,
        moduli=[_moduli(powers[0], size, ewald.alias_correction) for size in ewald.grid.tolist()],
    )


def spline_powers(order: int) -> Floats:
    """Return c, where Σ c[n, k] wⁿ is the weight on the k-th point of a cardinal B-spline.

    w is the atom's distance above the last of the points, in grid steps.
    """
    pieces, zero = [Polynomial([1.0])], Polynomial([0.0])
    for degree in range(1, order):
        pieces = [
            (Polynomial([j, 1]) * own + Polynomial([degree + 1 - j, -1]) * before) / degree
            for j, (own, before) in enumerate(zip([*pieces, zero], [zero, *pieces], strict=True))
        ]
    return np.column_stack([piece.coef for piece in reversed(pieces)])


def _moduli(weights: Floats, size: int, corrected: bool) -> Floats:
    """Return what the splines do to each squared amplitude, perhaps `corrected` for aliasing."""
    order = len(weights)
    moduli = np.abs(np.fft.fft(weights, size)) ** 2
    # A spline of odd order carries nothing at the highest frequency.
    moduli = np.where(moduli < 1e-7, (np.roll(moduli, 1) + np.roll(moduli, -1)) / 2, moduli)
    if not corrected:
        return moduli
    frequency = np.fft.fftfreq(size)[1:, None]
    aliases = frequency / (frequency + np.arange(-50, 51))
    with np.errstate(divide="ignore"):
        moduli[1:] *= ((aliases ** (2 * order)).sum(axis=1) / (aliases**order).sum(axis=1)) ** 2
    return moduli
