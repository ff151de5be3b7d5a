from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers

class CellList: ...

def pairs_within(
    position: ArrayLike, vectors: ArrayLike, cutoff: float
) -> tuple[Integers, Floats]: ...
def first_pair_within(
    first: ArrayLike, second: ArrayLike, vectors: ArrayLike, cutoff: float, one_set: bool
) -> tuple[int, int, float] | None: ...
