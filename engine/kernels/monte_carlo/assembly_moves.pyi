from colmol.engine.base.arrays import Integers
from colmol.engine.kernels.monte_carlo.assemblies import AssemblyTable
from colmol.engine.kernels.monte_carlo.chain_moves import ChainTable
from colmol.engine.kernels.monte_carlo.moves import Move, Scratch
from colmol.engine.monte_carlo import moves

class MoveAssembly(Move):
    def __init__(
        self, move: moves.MoveAssembly, scratch: Scratch, table: AssemblyTable
    ) -> None: ...

class MoveNode(Move):
    def __init__(
        self, move: moves.MoveNode, table: ChainTable, ties: Integers, n_atoms: int
    ) -> None: ...
