import numpy as np
from numpy.typing import NDArray

from colmol.engine.arrays import Floats, Integers

def count_pairs(
    centres: Floats,
    centre_label: Integers,
    others: Floats | None,
    other_label: Integers | None,
    cells: Floats,
    bin_width: float,
    n_bins: int,
) -> NDArray[np.int64]: ...
