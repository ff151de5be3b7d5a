from collections.abc import Callable

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.system.cell import Cell

class Placer:
    def __init__(
        self,
        cell: Cell,
        radius: Floats,
        position: Floats,
        seed: int,
        forbids: Callable[[Integers, Floats], Flags] | None,
        kind: Integers,
    ) -> None: ...
    def draw_in_box(self, corner: Floats, edges: Floats) -> None: ...
    def draw_in_shell(self, inner: float, outer: float) -> None: ...
    def put(self, atoms: Integers, places: Floats) -> tuple[int, int]: ...
    def take_back(self, atoms: Integers) -> None: ...
    def scatter(self, atoms: Integers) -> int: ...
    def grow(
        self,
        chains: Integers,
        length: Floats,
        anchors: Integers,
        least_cosine: float,
        n_given: int,
        hasty: bool,
    ) -> int: ...
