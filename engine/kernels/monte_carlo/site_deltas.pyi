from collections.abc import Sequence

from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.monte_carlo.state import Configuration, DeltaEnergy
from colmol.engine.terms.coarse.body_frames import Bodies

class SiteDeltas(DeltaEnergy):
    def __init__(
        self,
        sites: Configuration,
        bodies: Bodies,
        deltas: Sequence[DeltaEnergy],
        evaluator: Evaluator | None,
        hard: bool,
    ) -> None: ...
