from colmol.engine.dynamics.integrators import StepTables
from colmol.engine.kernels.dynamics.integrator import Verlet
from colmol.engine.kernels.forces.evaluator import Evaluator

class Beeman(Verlet):
    def __init__(self, evaluator: Evaluator, tables: StepTables, mixing: int) -> None: ...

class Baoab(Verlet): ...

class Stochastic(Baoab):
    def __init__(self, evaluator: Evaluator, tables: StepTables, friction: float) -> None: ...

class Respa(Verlet):
    def __init__(
        self, evaluator: Evaluator, tables: StepTables, inner: Evaluator, n_inner: int
    ) -> None: ...

class Gear(Verlet):
    def __init__(self, evaluator: Evaluator, tables: StepTables, name: str) -> None: ...
