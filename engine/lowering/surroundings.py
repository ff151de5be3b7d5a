"""The kernels of the terms of the surroundings."""

from colmol.engine.hardware import Platform
from colmol.engine.kernels.force import Force
from colmol.engine.kernels.sampling.state import Change
from colmol.engine.system import System
from colmol.engine.terms.surroundings import Surrounding


def surrounding_forces(
    term: Surrounding, names: tuple[str, ...], system: System, platform: Platform
) -> list[Force]:
    raise term.error("there is no kernel for this term")


def surrounding_changes(
    term: Surrounding, slots: list[int], system: System, platform: Platform
) -> list[Change]:
    """There is a slot for each of the term's names."""
    raise term.error("there is no kernel for this term")
