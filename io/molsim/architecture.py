"""The networks and hierarchical polymers of an input."""

import numpy as np

from colmol.engine.arrays import Integers
from colmol.engine.cell import Cell
from colmol.engine.model import Part
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.particles import Particles


def built_cross_links(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> Integers:
    """Return the pairs of particles that txstart='setconf' joins."""
    return np.zeros((0, 2), np.int32)


def read_assemblies(source: InputFile, particles: Particles, cross_links: Integers) -> list[Part]:
    return []
