from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.kernels.monte_carlo.state import Configuration
from colmol.engine.monte_carlo.compilation.sampler import SamplerTables

COLUMNS: tuple[str, ...]

class Stop(IntEnum):
    DONE = 0
    NO_ROOM = 1
    NO_MEMORY = 2

class Sampler:
    step: int
    n_columns: int
    energy: Floats
    size: Floats
    counts: NDArray[np.int64]
    def __init__(self, configuration: Configuration, tables: SamplerTables) -> None: ...
    def recompute(self) -> bool: ...
    def sample(self) -> Floats: ...
    def advance(self, n_steps: int, every: int) -> tuple[int, Floats]: ...
