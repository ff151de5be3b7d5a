from numpy.typing import ArrayLike

from colmol.engine.kernels.monte_carlo.cell_grid import CellGrid
from colmol.engine.monte_carlo import moves

class Scratch:
    def __init__(self, cells: CellGrid, n_atoms: int) -> None: ...

class Move: ...

class Translate(Move):
    def __init__(self, move: moves.Translate, scratch: Scratch, held: ArrayLike | None) -> None: ...

class TranslateCluster(Move):
    def __init__(self, move: moves.TranslateCluster, scratch: Scratch) -> None: ...

class TranslateAll(Move):
    def __init__(self, share: ArrayLike, angle: ArrayLike) -> None: ...

class ChangeVolume(Move):
    def __init__(self, pressure: float, least_scale: float) -> None: ...

class Exchange(Move):
    def __init__(self, type: int, log_activity: float) -> None: ...

class ChangeCharge(Move):
    def __init__(self, full_charge: ArrayLike, partner: ArrayLike, log_odds: ArrayLike) -> None: ...
