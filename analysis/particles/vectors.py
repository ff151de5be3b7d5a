"""Vectors along the last axis of an array."""

import numpy as np

from colmol.engine.base.arrays import Floats


def dot(one: Floats, other: Floats) -> Floats:
    products: Floats = np.einsum("...k,...k->...", one, other)
    return products


def unit(vectors: Floats) -> Floats:
    """A vector without a length gives NaN."""
    length = np.sqrt(dot(vectors, vectors))[..., None]
    directions: Floats = vectors / np.where(length > 0, length, np.nan)
    return directions


def cosine(one: Floats, other: Floats) -> Floats:
    lengths = np.sqrt(dot(one, one) * dot(other, other))
    return dot(one, other) / np.where(lengths > 0, lengths, np.nan)
