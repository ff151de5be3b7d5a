"""The second virial coefficient of SPC/E water, integrated with numpy and scipy alone."""

import functools

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.stats import qmc

# Berendsen, Grigera and Straatsma, J. Phys. Chem. 91, 6269 (1987), in Å, e, Da and kJ/mol.
SITES = np.array([[0, 0, 0], [0.816497, 0, 0.57735], [-0.816497, 0, 0.57735]])
CHARGE, MASS = np.array([-0.8476, 0.4238, 0.4238]), np.array([15.999, 1.008, 1.008])
SIGMA, EPSILON = 3.166, 0.65
COULOMB, BOLTZMANN = 1389.35458, 0.00831446262


@functools.cache
def second_virial(temperature, nearest, farthest, replicas=8):
    """Return B₂ = −2π ∫ ⟨exp(−u/kT) − 1⟩ r² dr in Å³, and its standard error.

    r is the distance between the centres of mass, from `nearest` to `farthest`. The integral over
    it is Gauss's. The mean over the five angles takes independently scrambled Sobol sequences.
    """
    arms = SITES - MASS @ SITES / MASS.sum()
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = np.log(farthest / nearest) / 2
    distances = nearest * np.exp(half * (nodes + 1))
    estimates = []
    for seed in range(replicas):
        u = qmc.Sobol(5, seed=seed).random_base2(14).T
        first = _turned(arms, 0 * u[0], u[0], u[1])
        second = _turned(arms, u[2], u[3], u[4])
        apart = second[:, None] - first[:, :, None]
        sideways, along = (apart[..., :2] ** 2).sum(axis=-1), apart[..., 2]
        mayer = []
        for distance in distances:
            r = np.sqrt(sideways + (along + distance) ** 2)
            x = (SIGMA / r[:, 0, 0]) ** 6
            energy = COULOMB * (1 / r) @ CHARGE @ CHARGE + 4 * EPSILON * x * (x - 1)
            mayer.append(np.expm1(-energy / (BOLTZMANN * temperature)).mean())
        estimates.append(-2 * np.pi * half * (weights * distances**3) @ mayer)
    return np.mean(estimates), np.std(estimates, ddof=1) / np.sqrt(replicas)


def _turned(arms, *uniform):
    """Euler angles from three uniform numbers, such that all orientations are equally likely."""
    angles = [2 * np.pi * uniform[0], np.arccos(2 * uniform[1] - 1), 2 * np.pi * uniform[2]]
    return arms @ Rotation.from_euler("ZYZ", np.transpose(angles)).as_matrix().transpose(0, 2, 1)
