"""Choices of the wave vectors that fit a periodic cell, as rows of whole numbers."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError

_MOST_CANDIDATES = 8_000_000
_MOST_HARMONICS = 5000


def wave_numbers(waves: Integers, cells: Floats) -> Floats:
    """Return |q| by frame and wave, or by wave for one cell."""
    vectors = 2 * math.pi * np.linalg.inv(cells) @ waves.T
    return np.asarray(np.sqrt((vectors**2).sum(axis=-2)))


def waves_between(cell: Floats, low: float, high: float, dimensions: int) -> Integers:
    """Return one of each ±q, in sorted order."""
    highest = np.floor(max(high, 0) * np.linalg.norm(cell, axis=1) / (2 * math.pi) + 1e-9)
    highest[dimensions:] = 0
    if np.prod(2 * highest + 1) > _MOST_CANDIDATES:
        raise InputError(f"too many waves have q < {high:g}; take lower limits, or waves='axes'")
    waves = np.indices((2 * highest + 1).astype(int)).reshape(3, -1).T - highest
    half = waves[len(waves) // 2 + 1 :].astype(np.int32)
    q = wave_numbers(half, cell)
    if not (chosen := (q >= low * (1 - 1e-9)) & (q <= high * (1 + 1e-9))).any():
        raise InputError(f"no wave of the cell has q from {low:g} to {high:g}; take wider limits")
    return np.ascontiguousarray(half[chosen])


def waves_along_axes(
    cell: Floats, multiples: int, dimensions: int
) -> tuple[Integers, NDArray[np.intp], Floats, list[str]]:
    """Return multiples of the directions 100, 110 and 111, and each one's set of like waves.

    Then come each set's q, which rises, and its kind of direction.
    """
    if multiples not in range(1, _MOST_HARMONICS + 1):
        raise InputError(f"bins={multiples} must be from 1 to {_MOST_HARMONICS}")
    steps = [
        step
        for step in itertools.product((-1, 0, 1), repeat=3)
        if step > (0, 0, 0) and not any(step[dimensions:])
    ]
    times = np.arange(1, multiples + 1)
    waves = (np.array(steps)[:, None] * times[:, None]).reshape(-1, 3).astype(np.int32)
    q, kinds = wave_numbers(waves, cell), np.count_nonzero(waves, axis=1)
    traits = np.column_stack([np.round(q / q.min(), 8), kinds])
    _, first, member = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return waves, member.ravel(), q[first], [("1" * k).ljust(3, "0") for k in kinds[first]]
