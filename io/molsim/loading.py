"""From a MOLSIM input to a `Setup`."""

from pathlib import Path

import numpy as np

from colmol.engine.arrays import Flags, Floats
from colmol.engine.diagnosis import refuse_hard_overlaps
from colmol.engine.model import Model, Part
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.simulation_setup import Setup
from colmol.engine.system import System
from colmol.engine.terms import HardSpheres, Titration
from colmol.engine.terms.surroundings import Surrounding
from colmol.io.molsim.architecture import built_cross_links, read_assemblies
from colmol.io.molsim.bonded import bonded_terms
from colmol.io.molsim.boundaries import read_cell
from colmol.io.molsim.control import Control, read_control, read_start_mode, run_settings
from colmol.io.molsim.dynamics import dynamics_parts, dynamics_settings
from colmol.io.molsim.free_energies import read_coupling, read_umbrella, read_widom
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.moves import read_moves
from colmol.io.molsim.pairs import read_pair_model
from colmol.io.molsim.particles import Particles, titration
from colmol.io.molsim.placement import Forbids, Placement
from colmol.io.molsim.start import read_start, whole_chains
from colmol.io.molsim.surroundings import read_surroundings
from colmol.io.molsim.unsupported import refuse_unsupported, warn_of_omissions
from colmol.io.text import AnyPath, sha256


def load_input(path: AnyPath, configuration: AnyPath | None = None) -> Setup:
    """Read a MOLSIM input. With txstart 'zero' or 'continue', the start is the last state of the
    store `configuration`, by default the input's name with .zarr."""
    source = InputFile(path)
    control = _checked_control(source)
    particles, system, model = _build(source, control, configuration)
    setup = Setup(
        system,
        model,
        run_settings(source, control) | dynamics_settings(source, control, particles),
        {Path(path).name: sha256(path)},
        (),
        _plan(source, control, particles, system) if control.monte_carlo else None,
    )
    warn_of_omissions(source, control)
    return setup


def load_system(path: AnyPath) -> System:
    """Return the start configuration of an input."""
    source = InputFile(path)
    return _build(source, _checked_control(source), None)[1]


def start_mode(path: AnyPath) -> str:
    """Return how an input starts: "setconf", "readfin", "zero" or "continue"."""
    return read_start_mode(InputFile(path))


def _checked_control(source: InputFile) -> Control:
    refuse_unsupported(source)
    control = read_control(source)
    # Nothing of these is used, but MOLSIM would stop at a mistake in them.
    source.group("nmlIntList", optional=True)
    if source.system.flag("lgroup"):
        source.group("nmlGroup", optional=True)
    if not control.monte_carlo:
        source.group(f"nml{control.method.upper()}", optional=True)
    return control


def _build(
    source: InputFile, control: Control, configuration: AnyPath | None
) -> tuple[Particles, System, Model]:
    particles, cell, links, position, charged = read_start(source, control, configuration)
    terms, contact = read_pair_model(source, control, particles, cell)
    outer = read_surroundings(source, control, particles, cell, terms)
    if position is None:
        links = built_cross_links(source, control, particles, cell)
    joined = (
        *bonded_terms(source, control.scales, particles, links),
        *particles.chains(),
        *read_assemblies(source, particles, links),
    )
    parts: list[Part] = [*terms, *outer, *map(particles.on_atoms, joined)]
    if not control.monte_carlo:
        parts += dynamics_parts(source, control, particles)
    if control.monte_carlo and contact.any():
        parts.append(HardSpheres(kind=particles.kind, contact=contact))
    weak = [titration(source, particles)] if control.weak_charges else []
    if position is None:
        placement = Placement(source, control, particles, read_cell(source, control.scales), cell)
        position = whole_chains(
            placement.positions(contact, _forbids(outer, particles)), cell, particles
        )
    system = System(
        topology=particles.topology(links),
        position=position,
        cell=cell,
        charged=_charge_states(weak[0], charged, len(position)) if weak else None,
    )
    _refuse_overlaps(source, control, system, particles, contact, outer)
    return particles, system, Model(parts=(*parts, *weak))


def _forbids(outer: list[Surrounding], particles: Particles) -> Forbids | None:
    if not (hard := [term for term in outer if term.is_hard]):
        return None
    return lambda chosen, places: np.any(
        [term.forbids(particles.leader[chosen], places) for term in hard], axis=0
    )


def _charge_states(weak: Titration, earlier: Flags | None, n_atoms: int) -> Flags:
    charged = np.ones(n_atoms, bool)
    if earlier is not None:
        charged[weak.sites] = earlier[weak.sites]
        paired = weak.partner >= 0
        charged[weak.partner[paired]] = earlier[weak.sites[paired]]
    return charged


def _refuse_overlaps(
    source: InputFile,
    control: Control,
    system: System,
    particles: Particles,
    contact: Floats,
    outer: list[Surrounding],
) -> None:
    coupling = read_coupling(source)
    scale = control.monte_carlo * (coupling.strength if coupling else 1.0)
    spheres = HardSpheres(kind=particles.kind, contact=contact * scale)
    built = control.start == "setconf"
    group = source.group("nmlSetConfiguration") if built else source.system
    with group.blaming("txsetconf" if built else "txstart", advice=" (see &nmlParticle radat)"):
        refuse_hard_overlaps(system, Model(parts=(spheres,)))
    with group.blaming("txsetconf" if built else "txstart", advice=" (see &nmlPotentialExternal)"):
        refuse_hard_overlaps(system, Model(parts=tuple(outer)))


def _plan(source: InputFile, control: Control, particles: Particles, system: System) -> MonteCarlo:
    moves = read_moves(source, control, particles)
    umbrella, moves = read_umbrella(source, control, particles, system, moves)
    at_random = control.method == "mcall" or source.group("nmlMC").integer(
        "isamp", default=1, lowest=0, highest=1
    )
    return MonteCarlo(
        moves=tuple(moves),
        in_turn=not at_random,
        umbrella=umbrella,
        widom=read_widom(source, particles),
        coupling=read_coupling(source),
    )
