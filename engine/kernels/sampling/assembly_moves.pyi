from colmol.engine.arrays import Integers
from colmol.engine.kernels.sampling.assemblies import AssemblyTable
from colmol.engine.kernels.sampling.chains import ChainTable
from colmol.engine.kernels.sampling.moves import Move, Scratch
from colmol.engine.monte_carlo import moves

class MoveAssembly(Move):
    def __init__(
        self, move: moves.MoveAssembly, scratch: Scratch, table: AssemblyTable
    ) -> None: ...

class MoveNode(Move):
    def __init__(
        self, move: moves.MoveNode, table: ChainTable, ties: Integers, n_atoms: int
    ) -> None: ...
