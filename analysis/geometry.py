"""What analyses need to know of cells and coordinates."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.kernels.cell_list import pairs_within

# Lets a distance that is meant to equal a limit do so in spite of rounding.
ROUNDING = 1 + 1e-9


def half_width(vectors: Floats) -> float:
    """Half the distance between nearest images: up to there, a pair has one image at most."""
    if not vectors.any():
        return math.inf
    edge = np.linalg.norm(vectors, axis=1).min()
    _, images = pairs_within(np.zeros((1, 3)), vectors, edge * ROUNDING)
    return float(np.linalg.norm(images, axis=1).min()) / 2


def require_within_half(name: str, distance: float, vectors: Floats) -> None:
    if distance > (limit := half_width(vectors)) * ROUNDING:
        raise InputError(
            f"{name}={distance:g} Å reaches beyond half the cell; "
            f"the limit is {math.floor(limit * 1e4) / 1e4:g} Å"
        )


def require_positive(name: str, distance: float) -> None:
    if not 0 < distance < math.inf:
        raise InputError(f"{name}={distance:g} Å must be a positive number")


def gathered(position: NDArray[Any], atoms: NDArray[Any]) -> Floats:
    """Return some atoms of a block of frames, in the layout that kernels take."""
    return np.ascontiguousarray(np.take(position, atoms, axis=1), float)
