"""The analyses that a run can sample: each one's module and, if it has a command, its summary."""

import importlib
from collections.abc import Callable
from typing import Any

from colmol.analysis.catalogue import fields, neighbours, polymers, time
from colmol.engine.errors import require_choice

ENTRIES: dict[str, tuple[str, str]] = {
    "rdf": ("rdf", ""),
    "bond_lengths": ("internal", ""),
    "angles": ("internal", ""),
    "dihedrals": ("internal", ""),
    "energies": ("energies", "Evaluate frames again, by term, atom or pair of groups."),
    "energy_distribution": ("energy_distributions", "Pair, binding and total energies."),
    "widom": ("insertion", "Excess chemical potentials, by insertions into frames."),
    "mean_force": ("mean_force", "The mean force between two beads."),
    **neighbours.ENTRIES,
    **fields.ENTRIES,
    **polymers.ENTRIES,
    **time.ENTRIES,
}


def function_of(name: str) -> Callable[..., Any]:
    require_choice("the analysis", name, ENTRIES)
    function: Callable[..., Any] = getattr(
        importlib.import_module(f"colmol.analysis.{ENTRIES[name][0]}"), name
    )
    return function
