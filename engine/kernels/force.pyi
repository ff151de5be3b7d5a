from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

class Status(IntEnum):
    OK = 0
    NO_MEMORY = 1
    NOT_FINITE = 2
    CELL_COLLAPSED = 3
    MOVED_TOO_FAR = 4
    CONSTRAINT_FAILED = 5

class Force:
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: Mapping[str, NDArray[Any]]) -> None: ...
