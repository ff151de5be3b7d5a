from collections.abc import Sequence

from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.monte_carlo.state import Change, Configuration
from colmol.engine.terms.coarse.body_frames import Bodies

class SiteChanges(Change):
    def __init__(
        self,
        sites: Configuration,
        bodies: Bodies,
        changes: Sequence[Change],
        evaluator: Evaluator | None,
        hard: bool,
    ) -> None: ...
