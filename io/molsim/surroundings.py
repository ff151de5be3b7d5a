"""The external potentials, dielectric boundaries and slab correction of an input."""

from colmol.engine.cell import Cell
from colmol.engine.model import Term
from colmol.engine.terms.surroundings import Surrounding
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.particles import Particles


def read_surroundings(
    source: InputFile, control: Control, particles: Particles, cell: Cell, pair_terms: list[Term]
) -> list[Surrounding]:
    for name in ("luext", "lewald2dlc"):
        if source.potential.flag(name):
            raise source.potential.error(name, "not implemented: the surroundings")
    if control.electrostatics == "dieldis":
        raise source.particle.error("txelec", "not implemented: dielectric boundaries")
    return []
