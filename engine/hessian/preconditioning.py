"""Rough, positive inverses of a Hessian. They change how fast an iteration ends, but not where."""

import numpy as np
from scipy import sparse

from colmol.engine.base.arrays import Floats
from colmol.engine.hessian.bonded import BondedBlocks, assembled
from colmol.engine.hessian.eigen import Operator
from colmol.engine.system.cell import Cell

# Round figures for condensed molecular matter.
_CAGE = 10.0  # kcal/(mol Å²): how stiffly its nonbonded neighbours hold an atom
_MODULUS = 8.0  # kcal/mol: the elastic modulus, for each atom
_DENSITY = 0.1  # atoms in 1 Å³
_SPACING = 3.0  # Å

_MOST_WAVES, _HIGHEST_HARMONIC = 150, 12


def local_inverse(blocks: list[BondedBlocks], follows: sparse.csr_array) -> Operator:
    """Bonded terms hold the stiff motions, and their matrix factorises with little fill."""
    from scipy.sparse.linalg import splu

    bonded = assembled([part.without_negative_curvature() for part in blocks], follows)
    stiffness = sparse.csc_array(bonded + _CAGE * sparse.eye_array(bonded.shape[0]))
    factors = splu(stiffness, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return lambda vectors: np.ascontiguousarray(factors.solve(vectors), float)


def with_long_waves(local: Operator, position: Floats, cell: Cell) -> Operator:
    """Add the compliance of an elastic body: neighbours that move along are no cage."""
    box = cell.vectors if cell.periodic else np.diag(np.ptp(position, axis=0) + _SPACING)
    harmonics = np.indices((2 * _HIGHEST_HARMONIC + 1,) * 3).reshape(3, -1).T - _HIGHEST_HARMONIC
    # The second half has one of each pair ±k.
    wavevectors = 2 * np.pi * harmonics[len(harmonics) // 2 + 1 :] @ np.linalg.inv(box).T
    stiffness = _MODULUS * (wavevectors**2).sum(axis=1)
    shortest = min(np.sort(stiffness)[_MOST_WAVES], _CAGE)
    long = stiffness < shortest
    n_sites = max(len(position), _DENSITY * abs(float(np.linalg.det(box))))
    amplitude = _CAGE * np.sqrt(2 / n_sites * (1 / stiffness[long] - 1 / shortest))
    phase = position @ wavevectors[long].T
    waves = np.hstack([np.cos(phase) * amplitude, np.sin(phase) * amplitude])

    def inverse(vectors: Floats) -> Floats:
        near = local(vectors)
        far = waves @ (waves.T @ near.reshape(len(position), -1))
        # The local inverse on both sides keeps the waves from stretching bonds.
        return near + local(far.reshape(vectors.shape))

    return inverse
