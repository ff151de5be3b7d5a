import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers

def count_in_shells(
    centres: Floats,
    centre_body: NDArray[np.int64],
    points: Floats,
    point_body: NDArray[np.int64],
    kind: Integers,
    cell: Floats,
    bin_width: float,
    counts: Integers,
) -> None: ...
def labels_around(
    points: Floats, atoms: Floats, label: Integers, cell: Floats, distance: float, n_places: int
) -> Integers | None: ...
