from colmol.engine.base.arrays import Floats
from colmol.engine.forces.bonded import BondedTable
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.monte_carlo.state import Configuration, DeltaEnergy
from colmol.engine.monte_carlo.plan import Umbrella

class BondedDelta(DeltaEnergy):
    def __init__(self, tables: list[tuple[BondedTable, bool]], n_atoms: int) -> None: ...
    def energies_within(
        self, configuration: Configuration, atoms: list[int], positions: Floats
    ) -> Floats: ...

class RecomputedDelta(DeltaEnergy):
    def __init__(self, evaluator: Evaluator, slots: list[int], positional: bool) -> None: ...

class DistanceBias(DeltaEnergy):
    bias: Floats
    def __init__(self, slot: int, umbrella: Umbrella) -> None: ...
