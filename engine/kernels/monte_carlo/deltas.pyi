from colmol.engine.base.arrays import Floats
from colmol.engine.forces.bonded import RowTable
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.monte_carlo.state import Change, Configuration
from colmol.engine.monte_carlo.plan import Umbrella

class RowChange(Change):
    def __init__(self, tables: list[tuple[RowTable, bool]], n_atoms: int) -> None: ...
    def energies_within(
        self, configuration: Configuration, atoms: list[int], positions: Floats
    ) -> Floats: ...

class WholeChange(Change):
    def __init__(self, evaluator: Evaluator, slots: list[int], positional: bool) -> None: ...

class DistanceBias(Change):
    bias: Floats
    def __init__(self, slot: int, umbrella: Umbrella) -> None: ...
