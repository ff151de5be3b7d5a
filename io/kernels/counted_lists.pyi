import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Integers
from colmol.io.kernels.scanner import Scanner

def read_lists(scanner: Scanner, limit: int) -> tuple[Integers, NDArray[np.int64], Integers]: ...
def format_lists(counts: Integers, ids: Integers) -> bytes: ...
