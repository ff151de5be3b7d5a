"""The structure part of a VTF file: beads, bonds and perhaps a box."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.dl_meso.field import field_beside, read_species
from colmol.io.files.locations import AnyPath
from colmol.io.frames import FrameCell
from colmol.io.kernels.scanner import Scanner
from colmol.io.kernels.vtf_structure import COLUMNS, StructureLines
from colmol.io.structures.beads import bead_topology, masses_or_one
from colmol.io.text.scanning import atoms_that_fit, warn
from colmol.io.vtf.lines import is_box, parse_box, scan_vtf, timestep_order

_UNNAMED = "X"


class StructurePart(NamedTuple):
    """`next_line` is the timestep line that ends it, if there is one."""

    lines: StructureLines
    cell: FrameCell
    next_line: str | None


def read_vsf(path: AnyPath) -> Topology:
    with scan_vtf(path) as scanner:
        return topology_of(read_structure_part(scanner).lines, Path(path))


def read_vsf_cell(path: AnyPath) -> FrameCell:
    with scan_vtf(path) as scanner:
        return read_structure_part(scanner).cell


def read_structure_part(scanner: Scanner) -> StructurePart:
    lines, cell = StructureLines(atoms_that_fit()), FrameCell()
    while True:
        lines.read(scanner)
        line = None if scanner.at_number() else scanner.next_filled()
        if line is None or timestep_order(line):
            return StructurePart(lines, cell, line)
        if not is_box(line):
            raise scanner.unexpected("an atom, bond, pbc or timestep line", line)
        cell = parse_box(line, scanner)


def counted_types(path: AnyPath) -> Integers | None:
    """Return each bead's type as AnalysisTools has it, whatever numbers the file gives."""
    with scan_vtf(path) as scanner:
        lines = read_structure_part(scanner).lines
    return _Names.of(lines).counted() if len(lines.beads) else None


class _Names(NamedTuple):
    """Each bead's index among the `words`, and the default's. Without names, types may serve."""

    words: list[str]
    code: Integers
    default: int

    @classmethod
    def of(cls, lines: StructureLines) -> "_Names":
        given, column = lines.names.in_order(), COLUMNS.index("name")
        if not given and (_as_numbers(lines.labels.in_order()) < 0).all():
            given, column = lines.labels.in_order(), COLUMNS.index("type")
        words = list(dict.fromkeys([*given, _UNNAMED]))
        code, default = (
            _filled(x, words.index(_UNNAMED)).astype(np.int32)
            for x in (lines.beads[:, column], lines.default[[column]])
        )
        return cls(words, code, int(default[0]))

    @property
    def used(self) -> list[int]:
        return list(map(int, np.flatnonzero(np.bincount(self.code))))

    def counted(self) -> Integers:
        """From 1 in order of appearance, the default first."""
        numbers, used = np.zeros(len(self.words), np.int32), self.used
        numbers[sorted(used, key=lambda each: each != self.default)] = np.arange(len(used)) + 1
        return numbers[self.code]


def topology_of(lines: StructureLines, path: Path) -> Topology:
    return atoms_of(lines, path)[0]


def atoms_of(lines: StructureLines, path: Path) -> tuple[Topology, bool]:
    """Return the topology, and whether nothing at all gives masses."""
    beads = dict(zip(COLUMNS, lines.beads.T, strict=True))
    _check(lines, path)
    named = _Names.of(lines)
    names, code, default_code = named

    element = _filled(beads["element"], 0).clip(min=0).astype(np.int32)
    mass, charge = _filled(beads["mass"], masses_or_one(element)), _filled(beads["charge"], 0.0)
    assumed = bool(np.isnan(beads["mass"]).all() and not element.all())
    lacking = (_lacks(beads, column, code, default_code) for column in ("mass", "charge"))
    if any(lacking) and (field := field_beside(path) or field_beside(path.name)):
        for name, species in read_species(field).items():
            if name in names:
                chosen, assumed = code == names.index(name), False
                mass[chosen], charge[chosen] = species

    labels = np.array([*lines.labels.in_order(), ""])
    bonds = _distinct(lines.bonds)
    label = _molecule_labels(beads, labels)
    molecule_id = _molecule_ids(beads["resid"], ~np.isin(labels, ["", _UNNAMED])[label], bonds)
    bead_names = np.array(names)[code]
    topology = bead_topology(
        _species(bead_names, [names[each] for each in named.used], beads["type"], labels),
        bonds=bonds,
        molecule_id=molecule_id,
        molecule_type=labels[_shared_in_molecules(label, molecule_id, labels, path)],
        type=_types(named, beads["type"], labels),
        element=element,
        mass=mass,
        charge=charge,
    )
    same = np.array_equal(topology.name, bead_names)
    return topology if same else topology.replace(name=bead_names), assumed


def _types(named: _Names, kind: Floats, labels: Strings) -> Integers:
    """Return the file's numbers: those of `type`, or as MOLSIM has them, of `name`.

    Beads without one are counted by their names, on from the highest.
    """
    own = _as_numbers(labels.tolist())[_filled(kind, -1).astype(np.intp)]
    if (own < 0).all() and ((by_name := _as_numbers(named.words)[named.code]) >= 0).all():
        return by_name
    counted = np.unique(named.counted()[own < 0], return_inverse=True)[1]
    own[own < 0] = max(own.max(), 0) + 1 + counted
    return own


def _as_numbers(words: list[str]) -> Integers:
    return np.array([int(x) if x.isdecimal() and len(x) < 10 else -1 for x in words], np.int32)


def _check(lines: StructureLines, path: Path) -> None:
    if not (n_beads := len(lines.beads)):
        raise InputError("there are no atom lines with ids", path)
    if lines.highest_bonded >= n_beads:
        cause = f"a bond names bead {lines.highest_bonded}, but the last bead is {n_beads - 1}"
        raise InputError(cause, path, lines.highest_bonded_line)
    for keyword, line in list(lines.unknown_keywords.items())[:5]:
        warn(f"the keyword {keyword[:40]!r} is not known, and is ignored", path, line)


def _filled(column: Floats, missing: float | Floats) -> Floats:
    return np.where(np.isnan(column), missing, column)


def _lacks(beads: dict[str, Floats], column: str, code: Integers, default_code: int) -> bool:
    """Whether some bead type has no value of its own: the default's is that of another type."""
    given = np.where(code == default_code, beads[column], beads[f"own_{column}"])
    return bool(((np.bincount(code) > 0) & (np.bincount(code, ~np.isnan(given)) == 0)).any())


def _distinct(bonds: Integers) -> Integers:
    keys = bonds[:, 0].astype(np.int64) << 32 | bonds[:, 1]
    return bonds.take(np.sort(np.unique(keys, return_index=True)[1]), axis=0)


def _molecule_labels(beads: dict[str, Floats], labels: Strings) -> Integers:
    """Return each bead's resname, or else its segid, or else -1."""
    resname, segid = (_filled(beads[key], -1).astype(np.int32) for key in ("resname", "segid"))
    return np.where((resname < 0) | (labels[resname] == _UNNAMED) & (segid >= 0), segid, resname)


def _molecule_ids(resid: Floats, named: Flags, bonds: Integers) -> Integers:
    ids = _filled(resid, -1).clip(min=-1).astype(np.int32)
    # Some programs count molecules from 0; others write resid 0 for "none".
    counted_from_zero = named.copy()
    counted_from_zero[bonds] |= ids.max() > 0
    ids[(ids == 0) & ~counted_from_zero] = -1
    return ids


def _shared_in_molecules(label: Integers, ids: Integers, labels: Strings, path: Path) -> Integers:
    """Give all the beads of a resid the first name that any of them has."""
    named = np.flatnonzero((ids >= 0) & (label >= 0))
    known, first = np.unique(ids[named], return_index=True)
    if not len(known):
        return label
    place = np.searchsorted(known, ids).clip(max=len(known) - 1)
    shared = np.where(known[place] == ids, label[named[first]][place], label)
    if len(other := named[shared[named] != label[named]]):
        kept, lost = labels[shared[other[0]]], labels[label[other[0]]]
        warn(f"resid {ids[other[0]]} is named {kept} and {lost}; it is one molecule, {kept}", path)
    return shared


def _species(bead_names: Strings, used: list[str], kind: Floats, labels: Strings) -> Strings:
    """Return the words for formulas of molecules: MOLSIM's names are numbers, its types words."""
    if all(map(str.isdigit, used)) and not np.isnan(kind).any():
        return labels[kind.astype(np.intp)]
    return bead_names
