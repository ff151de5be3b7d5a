"""Lay out a reciprocal sum for `kernels/vector/ewald/kspace.pyx`."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.memory_budget import require_bytes
from colmol.engine.forces.electrostatics.pme import pme_tables
from colmol.engine.system.cell import Cell
from colmol.engine.terms import BeadCoulomb, Ewald

# A mesh's waves are followed until exp(−k²/4α²) is below 1e-15, even in a cell that has grown.
_LAST_WAVE = 2 * math.sqrt(-math.log(1e-15))
_GROWTH = 1.25
_BYTES_FOR_A_WAVE = 100


@dataclass(frozen=True)
class KSpaceTables:
    """`waves` are half of them, since each stands for its opposite too; `weight` says so."""

    waves: Integers
    weight: Floats
    alpha: float
    own: float  # times Σ q²
    surface: float  # times the squared dipole over the volume
    background: float  # times the squared net charge over the volume
    body_centred: bool
    box_matrix: Floats
    grid: list[int]
    spline_powers: Floats

    def packed(self, lanes: int) -> tuple[Integers, Floats]:
        """Return rows of waves along the last index, and their weights, in whole vectors."""
        ends, row = np.unique(self.waves[:, :2], axis=0, return_inverse=True)
        row, last = row.ravel(), self.waves[:, 2]
        low, high = np.full(len(ends), 2**30), np.full(len(ends), -(2**30))
        np.minimum.at(low, row, last)
        np.maximum.at(high, row, last)
        n_vectors = (high - low) // lanes + 1
        weight = np.zeros(lanes * n_vectors.sum())
        weight[lanes * (np.cumsum(n_vectors) - n_vectors)[row] + last - low[row]] = self.weight
        return np.column_stack([ends, low, n_vectors]).astype(np.int32), weight


def kspace_tables(term: BeadCoulomb, cell: Cell, *, with_mesh: bool) -> KSpaceTables:
    """A mesh's waves are left out unless `with_mesh`."""
    ewald, constant = term.ewald, term.constant
    assert ewald is not None
    if not cell.periodic:
        raise term.error("Ewald needs a cell that is periodic in all directions")
    grid, powers = [0, 0, 0], np.zeros((0, 0))
    if isinstance(ewald, Ewald):
        mesh, size = pme_tables(ewald, constant, cell), ewald.grid
        reach = _LAST_WAVE * ewald.alpha * _GROWTH / (2 * math.pi) * with_mesh
        needed = np.minimum(reach * cell.lengths, size).astype(int)
        waves = _block(np.minimum(needed, (size - 1) // 2), np.minimum(needed, size // 2))
        waves = waves[np.linalg.norm(waves @ np.linalg.inv(cell.box).T, axis=1) <= reach]
        # The highest wave of an even mesh has no opposite.
        paired = (2 * waves < size).all(axis=1)
        weight = 1 / np.prod([mesh.moduli[axis][waves[:, axis]] for axis in range(3)], axis=0)
        grid, powers = mesh.grid, mesh.spline_powers
    else:
        waves = _block(*np.full((2, 3), ewald.highest))
        waves = waves if ewald.cube else waves[(waves**2).sum(axis=1) <= ewald.highest**2]
        paired, weight = np.ones(len(waves), bool), np.ones(len(waves))
    kept = ~paired | (np.sign(waves) @ [4, 2, 1] > 0)
    if cell.body_centred:
        kept &= waves.sum(axis=1) % 2 == 0
    return KSpaceTables(
        waves=waves[kept],
        weight=2 * math.pi * constant * (weight * (1 + paired))[kept],
        alpha=ewald.alpha,
        own=-constant * ewald.alpha / math.sqrt(math.pi),
        surface=2 * math.pi / 3 * constant * ewald.vacuum_boundary,
        background=-math.pi / (2 * ewald.alpha**2) * constant * term.background,
        body_centred=cell.body_centred,
        box_matrix=np.rint(cell.box @ np.linalg.inv(cell.vectors)),
        grid=grid,
        spline_powers=powers,
    )


def _block(below: Integers, above: Integers) -> Integers:
    count = math.prod((below + above + 1).tolist())
    require_bytes(f"{count:,} waves", _BYTES_FOR_A_WAVE * count)
    waves: Integers = (np.indices(tuple(below + above + 1)).reshape(3, -1).T - below).astype(
        np.int32
    )
    return waves
