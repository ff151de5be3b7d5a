from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats

CORNER: np.dtype[Any]

def clip_spheres(
    first: NDArray[np.int64], axes: Floats, cosines: Floats, cornered: bool
) -> tuple[Floats, Floats, Floats, NDArray[Any]]: ...
