"""The start of a run: its particles, its cell and, unless they are to be built, its positions."""

from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.quaternions import axes_of, from_axes, to_laboratory, unturned
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.methods.dynamics import sets_velocities
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.boundaries import SIZE_VARIABLES, read_cell, room_for_centres
from colmol.io.molsim.system.listed import read_listed
from colmol.io.molsim.system.particles import Particles, read_particles
from colmol.io.molsim.system.stored import as_stored, read_earlier, stored_cross_links

_FARTHEST = 1e7  # Å
_CROOKED = 0.02


class Start(NamedTuple):
    """`centre` and `orientation` are by particle, and the others after them by atom."""

    particles: Particles
    cell: Cell
    cross_links: Integers
    centre: Floats | None = None
    orientation: Floats | None = None
    charged: Flags | None = None
    velocity: Floats | None = None


def read_start(source: InputFile, control: Control, configuration: AnyPath | None) -> Start:
    particles, system = read_particles(source, control), source.system
    scaled = control.start in ("readfin", "zero")
    stretch = system.real("lenscl", default=1.0, lowest=1e-3, highest=1e3) if scaled else 1.0
    moving = control.method == "md" and not sets_velocities(source, control)
    if control.start in ("zero", "continue"):
        earlier = read_earlier(source, control, configuration)
        particles, state = as_stored(source, control, particles, earlier), earlier.system
        _warn_of_other_size(source, control, state.cell, stretch)
        bodies = earlier.bodies
        return Start(
            particles,
            state.cell.scaled(stretch),
            stored_cross_links(source, control, earlier),
            whole_chains(bodies.centre, state.cell, particles) * stretch,
            bodies.orientation,
            state.charged,
            state.velocity if moving else None,
        )
    if configuration is not None:
        cause = f"'{control.start}' takes no configuration; that needs 'zero' or 'continue'"
        raise system.error("txstart", cause)
    cell = room_for_centres(source, read_cell(source, control.scales).scaled(stretch), particles)
    if control.start == "setconf":
        return Start(particles, cell, np.zeros((0, 2), np.int32))
    listed = read_listed(source, particles, moving)
    centre = listed.centre * (control.scales.length * stretch)
    if (far := np.abs(centre).max(axis=1) > _FARTHEST).any():
        cause = f"particle {far.argmax() + 1} is over {_FARTHEST:g} Å from the origin"
        raise system.error("txstart", cause)
    orientation, velocity, sites = (
        orientations_from(source, particles, listed.axes, system, "txstart"),
        None,
        particles.sites,
    )
    if listed.motion is not None:
        linear, angular = listed.motion[sites.particle].swapaxes(0, 1) / control.scales.time
        turning = to_laboratory(orientation[sites.particle], np.cross(angular, sites.offset))
        velocity = linear * control.scales.length + turning
    centre = whole_chains(centre, cell, particles)
    return Start(particles, cell, listed.cross_links, centre, orientation, velocity=velocity)


def orientations_from(
    source: InputFile, particles: Particles, axes: Floats, group: Group, name: str
) -> Floats:
    """Crooked axes are blamed on a variable, if they are those of a particle that is no sphere."""
    orientation = unturned(len(axes))
    turned = np.flatnonzero((axes != np.eye(3)).any(axis=(1, 2)))
    orientation[turned] = from_axes(np.clip(axes[turned], -10, 10))
    wrong = np.abs(axes_of(orientation[turned]) - axes[turned]).max(axis=(1, 2)) > _CROOKED
    shaped = source.potential.flag("lellipsoid") or source.potential.flag("lsuperball")
    matters = np.array(
        [x.offset.any() or x.dipole.any() or x.polarizability.any() for x in particles.shapes]
    )
    for particle in turned[wrong & (matters[particles.kind[turned]] | shaped)]:
        cause = f"the axes of particle {particle + 1} are no right-handed set of unit vectors"
        raise group.error(name, cause)
    return orientation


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
