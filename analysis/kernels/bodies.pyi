import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Integers

def make_whole(
    position: Floats,
    cells: Floats,
    order: Integers,
    parent: Integers,
    molecule: Integers,
    closures: Integers,
    n_molecules: int,
) -> tuple[Flags, Flags]: ...
def moments(
    position: Floats,
    molecule: Integers,
    weight: Floats,
    body: NDArray[np.int64],
    n_bodies: int,
    with_tensors: bool,
) -> tuple[Floats, Floats, Floats]: ...
