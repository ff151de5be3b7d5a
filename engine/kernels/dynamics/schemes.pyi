from colmol.engine.dynamics.choices import StepTables
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.forces.evaluator import Evaluator

class Beeman(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, mixing: int) -> None: ...

class Baoab(Integrator): ...

class Stochastic(Baoab):
    def __init__(self, evaluator: Evaluator, tables: StepTables, friction: float) -> None: ...

class Ghmc(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, polarizable: bool) -> None: ...

class Gear(Integrator):
    def __init__(self, evaluator: Evaluator, tables: StepTables, name: str) -> None: ...
