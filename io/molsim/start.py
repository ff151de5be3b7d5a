"""The start of a run: its particles, its cell and, unless they are to be built, its positions."""

from typing import NamedTuple

import numpy as np

from colmol.engine.arrays import Flags, Floats, Integers
from colmol.engine.cell import Cell
from colmol.io.molsim.boundaries import SIZE_VARIABLES, read_cell, room_for_centres
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.listed import read_listed
from colmol.io.molsim.particles import Particles, read_particles
from colmol.io.molsim.stored import as_stored, read_earlier, stored_cross_links
from colmol.io.text import AnyPath

_FARTHEST = 1e7  # Å


class Start(NamedTuple):
    particles: Particles
    cell: Cell
    cross_links: Integers
    position: Floats | None = None
    charged: Flags | None = None


def read_start(source: InputFile, control: Control, configuration: AnyPath | None) -> Start:
    particles, system = read_particles(source, control), source.system
    scaled = control.start in ("readfin", "zero")
    stretch = system.real("lenscl", default=1.0, lowest=1e-3, highest=1e3) if scaled else 1.0
    if control.start in ("zero", "continue"):
        earlier = read_earlier(source, control, configuration)
        particles, state = as_stored(source, control, particles, earlier), earlier.system
        _warn_of_other_size(source, control, state.cell, stretch)
        links = stored_cross_links(source, control, earlier)
        position = whole_chains(state.position, state.cell, particles) * stretch
        return Start(particles, state.cell.scaled(stretch), links, position, state.charged)
    if configuration is not None:
        cause = f"'{control.start}' takes no configuration; that needs 'zero' or 'continue'"
        raise system.error("txstart", cause)
    cell = room_for_centres(source, read_cell(source, control.scales).scaled(stretch), particles)
    if control.start == "setconf":
        return Start(particles, cell, np.zeros((0, 2), np.int32))
    position, links = read_listed(source, particles, last=control.method != "md")
    position = position * (control.scales.length * stretch)
    if (far := np.abs(position).max(axis=1) > _FARTHEST).any():
        cause = f"particle {far.argmax() + 1} is over {_FARTHEST:g} Å from the origin"
        raise system.error("txstart", cause)
    return Start(particles, cell, links, whole_chains(position, cell, particles))


def whole_chains(position: Floats, cell: Cell, particles: Particles) -> Floats:
    """Put each bead of a chain at its image nearest to the one before."""
    whole = position.copy()
    for chains in particles.chain_types:
        bonds = np.diff(position[chains.members], axis=1)
        jumps = cell.lattice_points(cell.nearest_images(bonds.reshape(-1, 3))).reshape(bonds.shape)
        whole[chains.members[:, 1:]] -= jumps.cumsum(axis=1)
    return whole


def _warn_of_other_size(source: InputFile, control: Control, cell: Cell, stretch: float) -> None:
    name = SIZE_VARIABLES[cell.shape]
    if (
        control.ensemble == "npt"
        or source.particle.flag("lradatbox")
        or not source.system.given(name)
    ):
        return
    given = read_cell(source, control.scales).vectors
    if not any(np.allclose(given, cell.vectors * factor, rtol=1e-4) for factor in (1, stretch)):
        cause = f"as in MOLSIM, the earlier run's {cell} counts instead; lenscl can scale it"
        source.system.warn(name, cause)
