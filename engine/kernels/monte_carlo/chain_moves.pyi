from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.kernels.monte_carlo.assemblies import AssemblyTable
from colmol.engine.kernels.monte_carlo.moves import Move, Scratch
from colmol.engine.monte_carlo import moves

class ChainTable:
    def __init__(
        self, atoms: Integers, lengths: Integers, labels: Integers, n_atoms: int
    ) -> None: ...

class Pivot(Move):
    def __init__(
        self, move: moves.Pivot, scratch: Scratch, table: ChainTable, trees: AssemblyTable | None
    ) -> None: ...

class MoveChain(Move):
    def __init__(self, move: moves.MoveChain, scratch: Scratch, table: ChainTable) -> None: ...

class Slither(Move):
    def __init__(self, table: ChainTable, lengths: Floats, angles: Floats) -> None: ...
