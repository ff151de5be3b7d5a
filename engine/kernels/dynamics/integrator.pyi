from typing import Any

from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.dynamics.choices import StepTables
from colmol.engine.kernels.dynamics.barostats import Barostat
from colmol.engine.kernels.dynamics.thermostats import Thermostat
from colmol.engine.kernels.forces.evaluator import Evaluator

ENERGY_JUMPED: int

class Integrator:
    step: int
    thermostat: Thermostat | None
    barostat: Barostat | None
    thermostat_on: bool
    barostat_on: bool
    sums_squared_velocities: bool
    velocity: Floats
    squares: Floats
    pressure: Floats
    energies: Floats
    force: Floats
    energy: Floats
    def __init__(self, evaluator: Evaluator, tables: StepTables) -> None: ...
    def arrays(self) -> dict[str, NDArray[Any]]: ...
    def state(self) -> Checkpoint: ...
    def restore(self, state: Checkpoint) -> None: ...
    def kinetic_energy(self) -> float: ...
    def position_before_drift(self) -> Floats: ...
    def constrain(self) -> int: ...
    def constrain_velocities(self) -> int: ...
    def reset_history(self) -> int: ...
    def measure(self) -> int: ...
    def advance(self, n_steps: int, measure_last: bool) -> int: ...
