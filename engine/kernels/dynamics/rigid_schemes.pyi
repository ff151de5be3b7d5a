from colmol.engine.dynamics.choices import StepTables
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
from colmol.engine.kernels.dynamics.thermostats import Thermostat
from colmol.engine.kernels.forces.evaluator import Evaluator

class RigidVerlet(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, bodies: BodySet) -> None: ...

class RigidGear(RigidVerlet):
    def __init__(
        self, evaluator: Evaluator, tables: StepTables, bodies: BodySet, name: str
    ) -> None: ...

class SplitBerendsen(Thermostat):
    def __init__(
        self,
        thermal_energy: float,
        dt: float,
        tau: float,
        moving: int,
        turning: int,
        bodies: BodySet,
    ) -> None: ...
