"""Rotations about a vector, by its length in radians."""

import numpy as np

from colmol.engine.base.arrays import Floats


def rotation_matrices(turns: Floats) -> Floats:
    """Return matrices that act on row vectors from the right."""
    angle = np.linalg.norm(turns, axis=1)[:, None, None]
    crossing = np.cross(turns[:, None], np.eye(3))
    matrices: Floats = (
        np.eye(3) + np.sinc(angle / np.pi) * crossing + _versine(angle) * (crossing @ crossing)
    )
    return matrices


def slopes_by_turn(turns: Floats, slopes_by_spin: Floats) -> Floats:
    """Turn derivatives by a further small rotation into those by the vectors `turns`."""
    angle = np.linalg.norm(turns, axis=1)[:, None]
    away_from_zero = np.maximum(angle, 1e-4)
    cubic = (away_from_zero - np.sin(away_from_zero)) / away_from_zero**3
    once = np.cross(turns, slopes_by_spin)
    slopes: Floats = slopes_by_spin - _versine(angle) * once + cubic * np.cross(turns, once)
    return slopes


def _versine(angle: Floats) -> Floats:
    """(1 − cos angle) / angle², without the loss of digits."""
    return np.sinc(angle / (2 * np.pi)) ** 2 / 2
