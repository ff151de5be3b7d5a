from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.system.cell import Cell

class Configuration:
    position: Floats
    orientation: Floats | None
    charge: Floats
    present: Flags
    scale: float
    def __init__(
        self,
        types: Integers,
        cell: Cell,
        bonds_cross_cell: bool,
        thermal_energy: float,
        turns: bool = False,
    ) -> None: ...

class DeltaEnergy:
    def state(self) -> Checkpoint: ...
    def restore(self, state: Checkpoint) -> None: ...
