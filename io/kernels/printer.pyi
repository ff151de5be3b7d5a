import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats

MOST_DECIMALS: int
LARGEST: float

def exact_decimals(values: Floats, fewest: int, most: int) -> int: ...
def format_rows(labels: NDArray[np.uint8], values: Floats, decimals: int) -> bytes: ...
