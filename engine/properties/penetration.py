"""The polarizability of a molecule whose dipoles are damped by charge penetration, as in HIPPO."""

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.table import column
from colmol.engine.system.model import Part
from colmol.engine.system.system import System
from colmol.engine.terms.nonbonded.pair_term import ScaledPairs

_MOST_ATOMS = 3000  # the equations are dense
_SAME_EXPONENT = 0.001


class PenetratingDipoles(Part):
    """Sites with a density exp(−a r) (Rackers et al., J. Chem. Theory Comput. 17, 7056).

    This is no energy term: it has no forces, and serves for the response to a uniform field alone.
    """

    polarizability: Floats = column("atom", units="Å^3", lowest=0)
    exponent: Floats = column("atom", units="1/Å", lowest=0)
    scaled: ScaledPairs

    def response(self, system: System) -> Floats:
        """Return the total dipole for a unit field along each axis, in Å³."""
        n = system.n_atoms
        if system.cell.periodic or n > _MOST_ATOMS:
            raise self.error(f"it takes no cell, and at most {_MOST_ATOMS} atoms")
        scale = np.ones((n, n))
        scale[*self.scaled.atoms.T] = scale[*self.scaled.atoms.T[::-1]] = self.scaled.scale
        i, k = np.triu_indices(n, 1)
        d = system.position[k] - system.position[i]
        r = np.linalg.norm(d, axis=1)
        slope, curve = _derivatives(r, self.exponent[i], self.exponent[k])
        along = np.einsum("n,na,nb->nab", (curve - slope / r) / r**2, d, d)
        tensor = np.zeros((n, 3, n, 3))
        tensor[i, :, k] = scale[i, k, None, None] * (along + (slope / r)[:, None, None] * np.eye(3))
        tensor[k, :, i] = tensor[i, :, k]
        root = np.sqrt(np.repeat(self.polarizability, 3))
        matrix = np.eye(3 * n) - root[:, None] * tensor.reshape(3 * n, 3 * n) * root
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise self.error("polarization catastrophe: the dipoles grow without bound") from None
        half = np.linalg.solve(factor, root[:, None] * np.tile(np.eye(3), (n, 1)))
        response: Floats = half.T @ half
        return response


def _derivatives(r: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The first two of the energy of two unit densities: 1/r less terms c rᵖ exp(−a r)."""
    same = np.abs(a - b) < _SAME_EXPONENT
    share = b**2 / np.where(same, 1, b**2 - a**2)
    rest = 1 - share
    terms = [
        (np.where(same, 1, share**2 * (1 + 2 * rest)), -1, a),
        (np.where(same, 11 / 16, share**2 / 2) * a, 0, a),
        (same * 3 / 16 * a**2, 1, a),
        (same / 48 * a**3, 2, a),
        (~same * rest**2 * (1 + 2 * share), -1, b),
        (~same * rest**2 / 2 * b, 0, b),
    ]
    slope, curve = -1 / r**2, 2 / r**3
    for factor, power, exponent in terms:
        value, rate = factor * r**power * np.exp(-exponent * r), power / r - exponent
        slope -= value * rate
        curve -= value * (rate**2 - power / r**2)
    return slope, curve
