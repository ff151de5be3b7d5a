from typing import Any

from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers

def list_pairs(
    first: Floats,
    first_identity: Integers,
    second: Floats,
    second_identity: Integers,
    cells: Floats,
    reach: float,
    enough: int,
) -> tuple[NDArray[Any], int]: ...
