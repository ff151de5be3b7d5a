"""Boxes of built-in molecules, ready to run."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from colmol.data.molecules import MOLECULES, WATERS, Molecule
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.base.units import GRAMS_PER_CC
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.builders.liquids import fill_cell
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.engine.system.system import System
from colmol.io.tinker.atom_types import type_atoms
from colmol.io.tinker.files.box import CELL_KEYWORDS
from colmol.io.tinker.files.finding import built_in_sets
from colmol.io.tinker.files.xyz import Frame
from colmol.io.tinker.force_field import apply_force_field
from colmol.io.tinker.keys.grammar import Line, parse_lines
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.loading import hashes, merge_keywords
from colmol.io.tinker.terms.ewald import screening_alpha
from colmol.io.tinker.terms.nonbonded import ewald_cutoff

_CUTOFF = 9.0
_AMOEBA_EWALD_CUTOFF = 7.0
_EWALD_REMAINDER = 1e-5  # of a pair's energy at the cutoff
_SPACING_TIMES_ALPHA = 0.35  # with cubic splines, forces are good to about 1e-3


def build(
    contents: Mapping[str, int],
    *,
    density: float | None = None,
    cell: Cell | None = None,
    cutoff: float | None = None,
    rigid: bool | None = None,
    seed: int = 0,
    keywords: str = "",
) -> Setup:
    """Fill a box with built-in molecules, as in `build({"tip3p": 500, "Na+": 4, "Cl-": 4})`.

    The molecules are `amoeba`, `tip3p`, `spce`, `tip4p2005`, `argon`, and the ions from `Li+` to
    `Cs+` and from `F-` to `I-`. The box is `cell`, or a cube at `density` (g/cm³), by default the
    liquid's. Van der Waals forces end at `cutoff` (9 Å) with a tail correction, and electrostatics
    use PME. By default `amoeba` is flexible, and the other water models are `rigid`.
    `keywords` are lines of a Tinker key file, which override these choices.

    The molecules start on a lattice, so the first picoseconds of a run are no liquid yet.
    """
    molecules = _molecules(contents)
    polarizable = WATERS["amoeba"] in molecules
    rigid = not polarizable if rigid is None else rigid
    sets = _parameter_sets(molecules, rigid)
    files = [built_in_sets()[name] for name in sets]
    require_kind("keywords", keywords, str, "text")
    own = list(parse_lines(keywords.splitlines(), "keywords", in_key_file=True))
    for line in Keywords(own).lines("parameters", *CELL_KEYWORDS):
        raise line.error("build takes the cell and the parameters from its other arguments")
    for name, value in {"density": density, "cutoff": cutoff}.items():
        if value is not None:
            require_number(name, value)
            if value <= 0:
                raise InputError(f"{name}={value} must be a positive number")
    require_count("seed", seed, 0)
    defaults = [f"cutoff {cutoff or _CUTOFF}", "vdw-correction", *["freeze water"] * bool(rigid)]
    built_in = merge_keywords(files, [])
    copies = [(_template(molecule, built_in), count) for molecule, count in molecules.items()]
    if cell is not None and density is not None:
        raise InputError("give either a density or a cell, not both")
    require_cell(cell := _cube(molecules, copies, density) if cell is None else cell)
    system = fill_cell(copies, cell, seed)
    if polarizable:
        real_space = min(cutoff or _CUTOFF, _AMOEBA_EWALD_CUTOFF)
        defaults += ["ewald", f"ewald-cutoff {real_space}", "polar-eps 1e-5"]
    else:
        defaults += _ewald_defaults(cell, ewald_cutoff(Keywords([*_lines(defaults), *own])))
    topology = system.topology
    frame = Frame("", topology.name, topology.type, topology.bonds, system.position, cell)
    setup = apply_force_field(frame, merge_keywords(files, [*_lines(defaults), *own]))
    return dataclasses.replace(setup, inputs=hashes(files))


def _molecules(contents: Mapping[str, int]) -> dict[Molecule, int]:
    if not isinstance(contents, Mapping):
        raise InputError(
            f"contents must map names to counts, as {{'tip3p': 216}}, not {contents!r}"
        )
    spelt = {name.lower(): name for name in MOLECULES}
    molecules: dict[Molecule, int] = {}
    for given, count in contents.items():
        name = spelt.get(str(given).lower().replace("/", ""), given)
        require_choice("the molecule", name, MOLECULES)
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"the count of {name} must be whole and not negative, not {count!r}")
        if count:
            molecules[MOLECULES[name]] = molecules.get(MOLECULES[name], 0) + int(count)
    if not molecules:
        raise InputError("there are no molecules to build a box of")
    require_room_for_atoms(sum(len(x.types) * count for x, count in molecules.items()))
    return molecules


def _parameter_sets(molecules: Mapping[Molecule, int], rigid: bool) -> list[str]:
    sets = [molecule.parameters for molecule in molecules if molecule.parameters]
    waters = [name for name in sets if name in WATERS]
    if len(waters) > 1:
        raise InputError(f"a box takes one water model, not {' and '.join(waters)}")
    if {"amoeba", "argon"} <= set(sets):
        raise InputError("argon has the Lennard-Jones form, which does not mix with amoeba's")
    if not rigid and any(len(WATERS[name].types) > 3 for name in waters):
        raise InputError(f"{waters[0]} has a virtual site, which needs rigid=True")
    has_ions = len(sets) < len(molecules)
    return [*sets, "tip3p"] if has_ions and not waters else sets


def _template(molecule: Molecule, keywords: Keywords) -> System:
    types, position = np.array(molecule.types, np.int32), np.array(molecule.positions)
    bonds = np.array([(0, atom) for atom in range(1, len(types))], np.int32).reshape(-1, 2)
    frame = Frame("", np.full(len(types), "X"), types, bonds, position, Cell())
    return System(topology=type_atoms(frame, keywords).topology, position=position)


def _cube(
    molecules: Mapping[Molecule, int], copies: list[tuple[System, int]], density: float | None
) -> Cell:
    if density is not None:
        mass = sum(count * molecule.topology.mass.sum() for molecule, count in copies)
        return Cell.orthorhombic(math.cbrt(mass * GRAMS_PER_CC / density))
    if not any(molecule.parameters for molecule in molecules):
        raise InputError("ions without a solvent need a density or a cell")
    return Cell.orthorhombic(math.cbrt(sum(n * x.volume for x, n in molecules.items())))


def _ewald_defaults(cell: Cell, cutoff: float) -> list[str]:
    alpha = screening_alpha(cutoff, _EWALD_REMAINDER)
    grid = " ".join(str(math.ceil(x * alpha / _SPACING_TIMES_ALPHA)) for x in cell.lengths)
    return ["ewald", f"ewald-alpha {alpha}", f"pme-grid {grid}", "pme-order 4"]


def _lines(texts: list[str]) -> list[Line]:
    return list(parse_lines(texts, "build", in_key_file=True))
