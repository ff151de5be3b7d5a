from collections.abc import Sequence

from colmol.engine.arrays import Floats
from colmol.engine.kernels.baths import Barostat, Thermostat
from colmol.engine.kernels.evaluator import Evaluator
from colmol.engine.kernels.motion import Constraint

class Verlet:
    step: int
    pressure: float
    def __init__(
        self,
        evaluator: Evaluator,
        mass: Floats,
        dt: float,
        seed: int,
        constraints: Sequence[Constraint],
        thermostat: Thermostat | None,
        barostat: Barostat | None,
        longest_move: float,
    ) -> None: ...
    @property
    def velocity(self) -> Floats: ...
    def kinetic_energy(self) -> float: ...
    def position_before_drift(self) -> Floats: ...
    def constrain(self) -> int: ...
    def measure(self) -> int: ...
    def advance(self, n_steps: int, measure_last: bool) -> int: ...
