"""A system, with or without its model, from a coordinate file and the files that go with it."""

import dataclasses
import warnings
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, InputWarning, located
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import unpacked_name
from colmol.io.text.lines import sha256
from colmol.io.tinker.atom_types import type_atoms
from colmol.io.tinker.files.dyn import GroupMotion, Restart, read_dyn
from colmol.io.tinker.files.finding import (
    find_coordinates,
    find_key,
    find_parameter_files,
    in_use,
    read_keyword_file,
    with_extension,
)
from colmol.io.tinker.files.structures import in_cell, read_structure
from colmol.io.tinker.force_field import Purpose, apply_force_field
from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.minimizer_settings import minimizer_settings
from colmol.io.tinker.selection import rigid_groups

# Output that a store has no place for.
_OF_PROGRAMS = (
    *(f"save-{x}" for x in ("ustatic", "ucharge", "udirect", "defield", "tefield")),
    *("save-usystem", "save-vsystem", "save-only", "dcd-archive", "nocoord"),
)


def load_setup(
    path: AnyPath,
    key: AnyPath | None = None,
    *,
    frame: int = 0,
    dyn: AnyPath | None = None,
    purpose: Purpose = "energy",
    moved_to: tuple[Floats, Cell] | None = None,
) -> Setup:
    """Read a frame of an .xyz, .arc, .int or .frac file, and assign its force field.

    `key` defaults to `<base>.key`, then `tinker.key`, beside the coordinates. A negative `frame`
    counts from the end. A restart file `dyn` replaces the positions and the cell, and gives
    velocities; restraints that refer to the input structure still refer to the frame.
    For any `purpose` but an energy, the parameters of all but the electric terms do not matter.
    `moved_to` gives the positions and the cell of a frame whose file has no atoms of its own.
    """
    coordinates = find_coordinates(path, key)
    structure = read_structure(coordinates, frame)
    if moved_to:
        structure = dataclasses.replace(structure, position=moved_to[0], cell=moved_to[1])
    key_file = find_key(coordinates, key)
    key_lines = read_keyword_file(key_file, True) if key_file else []
    parameter_files = find_parameter_files(coordinates, key_lines)
    keywords = merge_keywords(parameter_files, key_lines)
    if "atom" not in keywords and not parameter_files:
        cause = (
            f"{key_file} has no 'parameters' line that names a file, and no 'atom' records"
            if key_file
            else f"no key file was given, and neither {coordinates.stem}.key nor tinker.key is here"
        )
        raise InputError(f"there is no force field: {cause}", coordinates)
    for line in keywords.lines(*_OF_PROGRAMS):
        line.warn(f"'{line.keyword}' acts only in the programs of `colmol tinker`")
    dyn = None if dyn is None else with_extension(dyn, "dyn", key_lines)
    restart = None if dyn is None else read_dyn(dyn)
    if restart is None:
        _warn_of_stray_restart(in_use(unpacked_name(coordinates).with_suffix(".dyn"), key_lines))
    elif len(restart.position) != len(structure.position):
        counts = f"{len(restart.position)} atoms, but {coordinates} has {len(structure.position)}"
        raise InputError(f"holds {counts}", dyn)
    if restart and restart.cell.periodic:
        structure = dataclasses.replace(structure, cell=restart.cell)
    structure = in_cell(structure, keywords, coordinates)
    setup = apply_force_field(structure, keywords, coordinates, purpose)
    system = setup.system
    if restart:
        velocity = _velocities(restart, system, keywords, dyn)
        system = system.replace(position=restart.position, velocity=velocity)
    files = [file for file in (coordinates, key_file, *parameter_files) if file]
    files += [Path(dyn)] if dyn else []
    return dataclasses.replace(
        setup,
        system=system,
        settings={**setup.settings, **minimizer_settings(keywords, system)},
        inputs=hashes(files),
        z_matrix=structure.z_matrix,
    )


def load_system(path: AnyPath, key: AnyPath | None = None, *, frame: int = 0) -> System:
    """Read a frame without a model, so that any force field will do, or none.

    Names, elements, masses and charges come from the `atom` and `charge` records where there are
    any. Otherwise the file's names are kept, and the element and the mass are guessed from them.
    """
    coordinates = find_coordinates(path, key)
    structure = read_structure(coordinates, frame)
    key_file = find_key(coordinates, key)
    key_lines = read_keyword_file(key_file, True) if key_file else []
    try:
        parameter_files = find_parameter_files(coordinates, key_lines)
    except InputError as cause:
        warnings.warn(f"{cause}. Masses are guessed from the names", InputWarning, stacklevel=2)
        parameter_files = []
    keywords = merge_keywords(parameter_files, key_lines)
    topology = type_atoms(structure, keywords).topology
    structure = in_cell(structure, keywords, coordinates)
    return System(topology=topology, position=structure.position, cell=structure.cell)


def merge_keywords(parameter_files: Iterable[Path], key_lines: Iterable[Line]) -> Keywords:
    return Keywords(chain(*(read_keyword_file(path, False) for path in parameter_files), key_lines))


def hashes(files: Iterable[AnyPath]) -> dict[str, str]:
    return {str(file): sha256(file) for file in files}


def _velocities(
    restart: Restart, system: System, keywords: Keywords, path: AnyPath | None
) -> Floats:
    if not isinstance(motion := restart.velocity, GroupMotion):
        return motion
    group = rigid_groups(system, keywords)
    if len(motion.velocity) != group.max():
        counts = f"{len(motion.velocity)} rigid groups, but the key file makes {group.max()}"
        raise InputError(f"holds the motion of {counts}", path)
    return motion.of_atoms(group, system.topology.mass, restart.position)


def _warn_of_stray_restart(stray: Path) -> None:
    if stray.is_file():
        cause = (
            "this restart file is not used; `colmol run --dyn FILE` and colmol.load(dyn=FILE) "
            "start from it"
        )
        warnings.warn(located(cause, stray), InputWarning, stacklevel=3)
