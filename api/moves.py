"""The trial moves of Monte Carlo, and what a run can bias or measure besides."""

from colmol.engine.monte_carlo.moves import (
    ChangeCharge,
    ChangeVolume,
    Exchange,
    MoveAssembly,
    MoveChain,
    MoveNode,
    Pivot,
    Slither,
    Translate,
    TranslateAll,
    TranslateCluster,
)
from colmol.engine.monte_carlo.plan import Coupling, MonteCarlo, Umbrella, Widom

__all__ = [
    "ChangeCharge",
    "ChangeVolume",
    "Coupling",
    "Exchange",
    "MonteCarlo",
    "MoveAssembly",
    "MoveChain",
    "MoveNode",
    "Pivot",
    "Slither",
    "Translate",
    "TranslateAll",
    "TranslateCluster",
    "Umbrella",
    "Widom",
]
