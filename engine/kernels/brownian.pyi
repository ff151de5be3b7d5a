from colmol.engine.arrays import Floats
from colmol.engine.dynamics.integrators import StepTables
from colmol.engine.kernels.body_set import BodySet
from colmol.engine.kernels.evaluator import Evaluator
from colmol.engine.kernels.verlet import Verlet

class Brownian(Verlet):
    def __init__(self, evaluator: Evaluator, tables: StepTables, thermal_energy: float) -> None: ...

class RigidBrownian(Brownian):
    def __init__(
        self,
        evaluator: Evaluator,
        tables: StepTables,
        thermal_energy: float,
        bodies: BodySet,
        diffusion: Floats,
    ) -> None: ...
