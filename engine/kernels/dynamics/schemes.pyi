from colmol.engine.dynamics.integrators import StepTables
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.forces.evaluator import Evaluator

class Beeman(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, mixing: int) -> None: ...

class Baoab(Integrator): ...

class Stochastic(Baoab):
    def __init__(self, evaluator: Evaluator, tables: StepTables, friction: float) -> None: ...

class Ghmc(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, polarizable: bool) -> None: ...

class Respa(Integrator):
    def __init__(
        self, evaluator: Evaluator, tables: StepTables, inner: Evaluator, n_inner: int
    ) -> None: ...

class Gear(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, name: str) -> None: ...
