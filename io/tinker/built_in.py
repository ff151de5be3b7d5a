"""The force field of a box of built-in molecules: its parameter sets, cutoffs and PME."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from colmol.data.molecules import WATERS, Molecule
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.io.tinker.atom_types import type_atoms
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


def parameter_sets(molecules: Mapping[Molecule, int], rigid: bool) -> list[str]:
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


def molecule_template(molecule: Molecule, keywords: Keywords) -> System:
    types, position = np.array(molecule.types, np.int32), np.array(molecule.positions)
    bonds = np.array([(0, atom) for atom in range(1, len(types))], np.int32).reshape(-1, 2)
    frame = Frame("", np.full(len(types), "X"), types, bonds, position, Cell())
    return System(topology=type_atoms(frame, keywords).topology, position=position)


def with_force_field(
    system: System,
    files: list[Path],
    own: list[Line],
    *,
    cutoff: float | None,
    rigid: bool,
    polarizable: bool,
) -> Setup:
    """Apply the parameter files, with default keywords that the user's `own` lines override."""
    defaults = [f"cutoff {cutoff or _CUTOFF}", "vdw-correction", *["freeze water"] * rigid]
    if polarizable:
        real_space = min(cutoff or _CUTOFF, _AMOEBA_EWALD_CUTOFF)
        defaults += ["ewald", f"ewald-cutoff {real_space}", "polar-eps 1e-5"]
    else:
        defaults += _ewald_defaults(system.cell, ewald_cutoff(Keywords([*_lines(defaults), *own])))
    topology = system.topology
    frame = Frame("", topology.name, topology.type, topology.bonds, system.position, system.cell)
    setup = apply_force_field(frame, merge_keywords(files, [*_lines(defaults), *own]))
    return dataclasses.replace(setup, inputs=hashes(files))


def _ewald_defaults(cell: Cell, cutoff: float) -> list[str]:
    alpha = screening_alpha(cutoff, _EWALD_REMAINDER)
    grid = " ".join(str(math.ceil(x * alpha / _SPACING_TIMES_ALPHA)) for x in cell.lengths)
    return ["ewald", f"ewald-alpha {alpha}", f"pme-grid {grid}", "pme-order 4"]


def _lines(texts: list[str]) -> list[Line]:
    return list(parse_lines(texts, "build", in_key_file=True))
