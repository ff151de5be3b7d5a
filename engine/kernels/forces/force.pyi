from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats

class Status(IntEnum):
    OK = 0
    NO_MEMORY = 1
    NOT_FINITE = 2
    CELL_COLLAPSED = 3
    MOVED_TOO_FAR = 4
    CONSTRAINT_FAILED = 5
    FRAME_UNDEFINED = 6
    NOT_CONVERGED = 7
    CATASTROPHE = 8

class Force:
    def induced_dipole(self) -> Floats | None: ...
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: Mapping[str, NDArray[Any]]) -> None: ...
