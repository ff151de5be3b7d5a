"""Tripos MOL2 files."""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.data.elements import SYMBOLS, guess_element
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.store.schema import topology_from
from colmol.io.structures.atoms import symbols_of
from colmol.io.structures.labels import labels_of
from colmol.io.structures.records import CutShort, Record, chemistry_of, cut_short, open_records
from colmol.io.structures.sections import Section, split_file
from colmol.io.structures.standard_cells import cell_parameters, standard_frames
from colmol.io.text.printing import as_words
from colmol.io.text.scanning import warn_of_cut_number

_MARK = "@<TRIPOS>"
# By element and number of neighbours; the first is for any other number.
_SYBYL_TYPES = {
    "C": {4: "C.3", 3: "C.2", 2: "C.1"},
    "N": {3: "N.3", 4: "N.4", 2: "N.2", 1: "N.1"},
    "O": {2: "O.3", 1: "O.2"},
    "S": {2: "S.3", 1: "S.2"},
    "P": {4: "P.3"},
    "X": {0: "Du"},
}
_Rows = list[tuple[int, list[str]]]


def open_mol2(path: AnyPath) -> xr.Dataset:
    sections = split_file(path, lambda line: line.strip().upper() == f"{_MARK}MOLECULE")
    dataset = open_records(path, islice(sections, 1, None), _parse)
    warn_of_cut_number(path, 1)
    return dataset


def write_mol2(trajectory: xr.Dataset, path: Path) -> None:
    atoms = topology_from(trajectory.variables)
    labels, record = labels_of(atoms), chemistry_of(trajectory, atoms)
    types = record.atom_type or _sybyl_types(atoms)
    names, residues = ([x.decode() for x in as_words(y)] for y in (atoms.name, labels.name))
    tails = [
        f"{kind:<6} {number:5d} {residue:<6} {charge:10.6f}"
        for kind, number, residue, charge in zip(
            types, labels.number.tolist(), residues, atoms.charge.tolist(), strict=True
        )
    ]
    bonds = "".join(
        f"{i:6d} {a + 1:6d} {b + 1:6d} {order}\n"
        for i, ((a, b), order) in enumerate(zip(record.bonds, record.order, strict=True), 1)
    )
    counts = f"{atoms.n_atoms} {len(atoms.bonds)} 0 0 0"
    with path.open("w", encoding="utf-8") as stream:
        for frame in standard_frames(trajectory):
            stream.write(f"{_MARK}MOLECULE\nsystem\n{counts}\nSMALL\nUSER_CHARGES\n\n{_MARK}ATOM\n")
            for i, (x, y, z) in enumerate(frame["position"].tolist()):
                xyz = f"{x:10.4f} {y:10.4f} {z:10.4f}"
                stream.write(f"{i + 1:7d} {names[i]:<6} {xyz} {tails[i]}\n")
            stream.write(f"{_MARK}BOND\n{bonds}")
            if frame["cell"].any():
                cell = " ".join(f"{x:.6f}" for x in cell_parameters(frame["cell"]))
                stream.write(f"{_MARK}CRYSIN\n{cell} 1 1\n")


def _sybyl_types(atoms: Topology) -> list[str]:
    degrees = np.bincount(atoms.bonds.ravel(), minlength=atoms.n_atoms).tolist()
    choices = (_SYBYL_TYPES.get(symbol, {0: symbol}) for symbol in symbols_of(atoms.element))
    return [x.get(n) or next(iter(x.values())) for x, n in zip(choices, degrees, strict=True)]


def _parse(section: Section) -> Record:
    parts = _parts(section)
    if not parts["MOLECULE"]:
        raise cut_short(section, "its numbers of atoms and bonds")
    row, words = parts["MOLECULE"][0]
    counts = [section.integer(row, x, "the numbers of atoms and bonds") for x in words[:2]]
    if counts[0] < 1:
        raise section.error(row, "this molecule has no atoms")
    for part, count in zip(("ATOM", "BOND"), counts, strict=False):
        if (found := len(parts.get(part, []))) != count:
            cause = f"this announces {count} lines of {part}, but {found} follow"
            line = section.start.lines_before + row + 1
            raise (CutShort if found < count else InputError)(cause, section.path, line)
    record, index = Record(), {}
    for row, words in parts["ATOM"]:
        if len(words) < min(max(6, len(parts["ATOM"][0][1])), 9):
            raise section.error(row, "expected 'id name x y z type', and as much as in the first")
        if words[0] in index:
            raise section.error(row, f"two atoms have the id {words[0]}")
        index[words[0]] = len(record.name)
        _add_atom(record, section, row, words)
    for row, words in parts.get("BOND", []):
        if len(words) < 4 or words[1] == words[2] or not {*words[1:3]} <= index.keys():
            raise section.error(row, "expected 'id atom atom type', with the ids of two atoms")
        if words[3].lower() != "nc":
            record.bonds.append((index[words[1]], index[words[2]]))
            record.order.append(words[3].lower())
    bonded = {atom for bond in record.bonds for atom in bond}
    for atom, (name, kind) in enumerate(zip(record.name, record.atom_type, strict=True)):
        record.symbol.append(_symbol(name, kind, atom in bonded))
    if parts.get("CRYSIN") == []:
        raise cut_short(section, "the cell that CRYSIN announces")
    for row, words in parts.get("CRYSIN", [])[:1]:
        numbers = [section.real(row, x, "a b c α β γ") for x in [*words, *[""] * 6][:6]]
        record.cell = section.cell(row, numbers)
    return record


def _parts(section: Section) -> dict[str, _Rows]:
    rows: _Rows = []
    parts = {"MOLECULE": rows}
    # The first line is the molecule's name, which may be anything.
    for row, line in enumerate(section.lines[1:], 1):
        if not (words := line.split()) or words[0].startswith("#"):
            continue
        if words[0].upper().startswith(_MARK):
            rows = parts.setdefault(words[0].upper().removeprefix(_MARK), [])
        else:
            rows.append((row, words))
    return parts


def _add_atom(record: Record, section: Section, row: int, words: list[str]) -> None:
    record.name.append(words[1])
    record.position.append([section.real(row, word, "a coordinate") for word in words[2:5]])
    record.atom_type.append(words[5])
    number = section.integer(row, words[6], "a residue's number") if len(words) > 6 else 1
    name = words[7] if len(words) > 7 else ""
    # Many programs write ALA12 for ALA.
    record.residue.append((number, name[:3] if re.fullmatch("[A-Z]{3}[0-9]+", name) else name))
    record.charge.append(section.real(row, words[8], "a charge") if len(words) > 8 else 0.0)


def _symbol(name: str, kind: str, bonded: bool) -> str:
    """A type of SYBYL begins with its element; one of Amber, such as CA or os, does not."""
    head, dot, _ = kind.partition(".")
    if head.title() in ("Du", "Lp"):
        return "X"
    if head in SYMBOLS or (dot and head.title() in SYMBOLS):
        return head.title()
    return SYMBOLS[guess_element(name, bonded)]
