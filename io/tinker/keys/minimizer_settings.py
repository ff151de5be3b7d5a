"""What a key file says about minimisation."""

import numpy as np

from colmol.engine.base.table import Setting
from colmol.engine.minimization.line_search import LONGEST_MOVE
from colmol.engine.system.system import System
from colmol.io.text.atom_ranges import format_ranges
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.selection import groups

MINIMIZER_SETTINGS = frozenset(
    {"minimizer", "max_iterations", "lbfgs_vectors", "max_step", "stop_energy", "rigid_bodies"}
)
_WHOLE = {"maxiter": "max_iterations", "lbfgs-vectors": "lbfgs_vectors"}


def minimizer_settings(keywords: Keywords, system: System) -> dict[str, Setting]:
    """`rigid_bodies` lists the atoms of each group, with semicolons between the groups."""
    settings: dict[str, Setting] = {}
    for line in keywords.lines(*_WHOLE):
        if (value := line.count(0)) is not None:
            settings[_WHOLE[line.keyword]] = value
    if "steepest-descent" in keywords or settings.get("lbfgs_vectors") == 0:
        settings["minimizer"] = "sd"
    for line in keywords.lines("stepmax"):
        # Tinker's limit is on all atoms together, so its usual values are too long for one.
        settings["max_step"] = min(line.positive(), LONGEST_MOVE)
    for line in keywords.lines("fctmin"):
        settings["stop_energy"] = line.real()
    if "group" in keywords and "group-molecule" not in keywords:
        group = groups(system, keywords)
        members = (np.flatnonzero(group == n).astype(np.int32) for n in np.unique(group[group > 0]))
        settings["rigid_bodies"] = ";".join(map(format_ranges, members))
    return settings
