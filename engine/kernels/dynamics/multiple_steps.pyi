from colmol.engine.dynamics.choices import StepTables
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.forces.evaluator import Evaluator

class Respa(Integrator):
    def __init__(
        self, evaluator: Evaluator, tables: StepTables, inner: Evaluator, n_inner: int
    ) -> None: ...

class Respa1(Respa):
    def __init__(
        self,
        evaluator: Evaluator,
        tables: StepTables,
        inner: Evaluator,
        n_inner: int,
        middle: Evaluator,
        short_range: Evaluator,
        n_middle: int,
    ) -> None: ...
