import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers

HIGHEST_ORDER: int

def sum_moments(
    order: int,
    n_sums: int,
    target: NDArray[np.int64],
    frame: Integers,
    item: Integers,
    place: Floats,
    first: NDArray[np.int64],
    arms: Floats,
    charges: Floats,
    dipoles: Floats,
) -> Floats: ...
