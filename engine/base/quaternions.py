"""Unit quaternions (w, x, y, z), each of which turns a body's own axes to the laboratory's."""

import numpy as np

from colmol.engine.base.arrays import Floats


def unturned(count: int) -> Floats:
    return np.tile([1.0, 0.0, 0.0, 0.0], (count, 1))


def at_random(count: int, generator: np.random.Generator) -> Floats:
    drawn = generator.normal(size=(count, 4))
    unit: Floats = drawn / np.linalg.norm(drawn, axis=1, keepdims=True)
    return unit


def to_laboratory(quaternions: Floats, own: Floats) -> Floats:
    axis = quaternions[..., 1:]
    twice = 2 * np.cross(axis, own)
    turned: Floats = own + quaternions[..., :1] * twice + np.cross(axis, twice)
    return turned


def to_own(quaternions: Floats, vectors: Floats) -> Floats:
    return to_laboratory(quaternions * [1, -1, -1, -1], vectors)


def turned(quaternions: Floats, turns: Floats) -> Floats:
    """Turn further about vectors of the laboratory, by their lengths in radians."""
    half = np.linalg.norm(turns, axis=-1, keepdims=True) / 2
    cosine, axis = np.cos(half), np.sinc(half / np.pi) * turns / 2
    real, rest = quaternions[..., :1], quaternions[..., 1:]
    first = cosine * real - (axis * rest).sum(axis=-1, keepdims=True)
    return np.concatenate([first, cosine * rest + real * axis + np.cross(axis, rest)], axis=-1)


def axes_of(quaternions: Floats) -> Floats:
    """Return, as rows, each body's x, y and z axes in the laboratory."""
    return to_laboratory(quaternions[..., None, :], np.eye(3))


def from_axes(axes: Floats) -> Floats:
    """Return the turns that come closest to these rows of x, y and z axes, by Horn's method.

    With Σ own ⊗ laboratory over a body's atoms in place of the axes, this is the best fit.
    """
    trace = np.trace(axes, axis1=1, axis2=2)
    fit = np.zeros((len(axes), 4, 4))
    fit[:, 0, 0] = trace
    fit[:, 1:, 0] = (axes - axes.swapaxes(1, 2))[:, [1, 2, 0], [2, 0, 1]]
    fit[:, 1:, 1:] = axes + axes.swapaxes(1, 2) - trace[:, None, None] * np.eye(3)
    best = np.linalg.eigh(fit)[1][:, :, -1]
    signed: Floats = np.where(best[:, :1] < 0, -best, best)
    return signed
