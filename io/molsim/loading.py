"""From a MOLSIM input to a `Setup`."""

from pathlib import Path

import numpy as np

from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.system import System
from colmol.io.files.locations import AnyPath
from colmol.io.molsim.analyses.requests import read_requests
from colmol.io.molsim.building import build
from colmol.io.molsim.methods.control import (
    Control,
    is_analysis,
    is_mixed,
    read_control,
    read_start_mode,
    run_settings,
    unit_settings,
)
from colmol.io.molsim.methods.dynamics import dynamics_settings
from colmol.io.molsim.methods.free_energies import read_coupling, read_umbrella, read_widom
from colmol.io.molsim.methods.mixed import read_dimer, read_tasks
from colmol.io.molsim.methods.moves import read_moves
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.unsupported import refuse_unsupported
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.stored import earlier_store
from colmol.io.molsim.terms.library import LIBRARY, library_path
from colmol.io.molsim.user_code import UserCode
from colmol.io.text.lines import sha256


def load_input(
    path: AnyPath, configuration: AnyPath | None = None, user: UserCode | None = None
) -> Setup:
    """Read a MOLSIM input. With txstart 'zero' or 'continue', the start is the last state of the
    store `configuration`, by default the input's name with .zarr."""
    source = InputFile(path, user)
    control = _checked_control(source)
    if is_mixed(source):
        system, model, moved = read_dimer(source, control)
        settings = unit_settings(control) | {"moved": moved}
        tasks = tuple(read_tasks(source, control, system, moved))
        return Setup(system, model, settings, _inputs_of(source), dimer_tasks=tasks)
    particles, system, model = build(source, control, configuration)
    requests = read_requests(source, control, particles, system, model)
    label = source.system.text("txuser", default="")
    if label and not label.lower().startswith("comp"):  # the analysis of complexation
        source.system.warn("txuser", f"MOLSIM's user code for '{label}' is left out")
    if is_analysis(source):
        settings = {"analysed": str(earlier_store(source, configuration))}
        return Setup(system, model, settings, _inputs_of(source), analyses=requests)
    return Setup(
        system,
        model,
        run_settings(source, control) | dynamics_settings(source, control, particles),
        _inputs_of(source),
        monte_carlo=_plan(source, control, particles, system) if control.monte_carlo else None,
        analyses=requests,
    )


def load_system(path: AnyPath) -> System:
    """Return the start configuration of an input."""
    source = InputFile(path)
    control = _checked_control(source)
    return read_dimer(source, control)[0] if is_mixed(source) else build(source, control, None)[1]


def start_mode(path: AnyPath) -> str:
    """Return how an input starts: "setconf", "readfin", "zero" or "continue"."""
    return read_start_mode(InputFile(path))


def _inputs_of(source: InputFile) -> dict[str, str]:
    inputs = {Path(source.path).name: sha256(source.path)}
    named = (str(name).lower() for name in source.potential.given("txpot").values())
    if any(name.startswith("nemo:") for name in named) and (library := library_path(source)):
        inputs[LIBRARY] = sha256(library)
    return inputs


def _checked_control(source: InputFile) -> Control:
    refuse_unsupported(source)
    control = read_control(source)
    # Nothing of these is used, but MOLSIM would stop at a mistake in them.
    source.group("nmlIntList", optional=True)
    if source.system.flag("lgroup"):
        source.group("nmlGroup", optional=True)
    return control


def _plan(source: InputFile, control: Control, particles: Particles, system: System) -> MonteCarlo:
    moves = read_moves(source, control, particles)
    centres = system.position[particles.leader]
    umbrella, moves = read_umbrella(source, control, particles, system.cell, centres, moves)
    at_random = control.method == "mcall" or source.group("nmlMC").integer(
        "isamp", default=1, lowest=0, highest=1
    )
    # A move names a particle by the type of its first atom.
    first = np.array([shape.kind[0] + 1 for shape in particles.shapes]).tolist()
    plan = MonteCarlo(
        moves=tuple(
            move.replace(bead=first[move.bead - 1]) if isinstance(move.bead, int) else move
            for move in moves
        ),
        in_turn=not at_random,
        umbrella=umbrella,
        widom=read_widom(source, particles),
        coupling=read_coupling(source),
    )
    return particles.on_atoms(plan)
