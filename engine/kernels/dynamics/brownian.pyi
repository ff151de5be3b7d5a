from colmol.engine.base.arrays import Floats
from colmol.engine.dynamics.choices import StepTables
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
from colmol.engine.kernels.forces.evaluator import Evaluator

class Brownian(Integrator):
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
