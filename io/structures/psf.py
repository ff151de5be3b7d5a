"""The atoms and bonds of a PSF file, as CHARMM, X-PLOR and NAMD write it."""

import re

import numpy as np

from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.structures.atoms import runs, weighed_atoms
from colmol.io.structures.sections import Section, whole_file
from colmol.io.text.scanning import warn

_HEADING = re.compile(r"\s*(\S+)[\s0-9]*!\s*(N[A-Z]+|MOLNT)", re.IGNORECASE)
# An insertion code may follow.
_RESIDUE_ID = re.compile(r"(-?[0-9]{1,9})[A-Za-z]?")
_LAYOUT = "an atom's 'id segment residue-id residue name type charge mass'"


def read_psf(path: AnyPath) -> Topology:
    file = whole_file(path)
    if not "".join(file.lines[:9]).lstrip().upper().startswith("PSF"):
        raise InputError("a PSF file begins with the word PSF", path, 1)
    if (part := _part(file, "NATOM")) is None:
        raise InputError("it has no line '!NATOM'", path)
    heading, count, rows = part
    if file.n_atoms(heading, count) != len(rows):
        raise file.error(heading, f"this announces {count} atoms, but {len(rows)} lines follow")
    ids, chain, place, residue, name, kind, charge, mass = zip(
        *(_atom(file, row) for row in rows), strict=True
    )
    index: dict[int, int] = {}
    for atom, number in enumerate(ids):
        if index.setdefault(number, atom) != atom:
            raise file.error(rows[atom], f"two atoms have the id {number}")
    atoms = weighed_atoms(
        path,
        name,
        [""] * len(name),
        np.array(mass),
        _bonds(file, index),
        charge=charge,
        residue=runs(chain, place, residue),
        residue_name=residue,
        residue_id=[int(word if word[-1].isdigit() else word[:-1]) for word in place],
        chain_id=chain,
    )
    # CHARMM's types are numbers, and X-PLOR's are words, for which a topology has no place.
    numbered = all(re.fullmatch("[0-9]{1,9}", word) for word in set(kind))
    return atoms.replace(type=np.array(kind).astype(np.int32)) if numbered else atoms


def _part(file: Section, name: str) -> tuple[int, str, list[int]] | None:
    """Return the row of a heading, its count, and the filled rows up to the next heading."""
    marked = ((row, _HEADING.match(line)) for row, line in enumerate(file.lines) if "!" in line)
    headings = ((row, found) for row, found in marked if found)
    for row, found in headings:
        if found[2].upper() == name:
            end = next(headings, (len(file.lines),))[0]
            return row, found[1], [x for x in range(row + 1, end) if file.lines[x].strip()]
    return None


def _atom(file: Section, row: int) -> tuple[int, str, str, str, str, str, float, float]:
    """Programs differ in the widths of the columns, so the fields are taken as words."""
    words = file.lines[row].split()
    if len(words) > 2 and not _RESIDUE_ID.fullmatch(words[2]):
        words.insert(1, "")
    if len(words) < 8 or not _RESIDUE_ID.fullmatch(words[2]):
        raise file.error(row, f"expected {_LAYOUT}, found '{file.lines[row].strip()[:80]}'")
    number, chain, place, residue, name, kind, charge, mass = words[:8]
    if (weight := file.real(row, mass, "a mass")) < 0:
        raise file.error(row, f"the mass {mass} is negative")
    label = file.integer(row, number, "an atom's id")
    return label, chain, place, residue, name, kind, file.real(row, charge, "a charge"), weight


def _bonds(file: Section, index: dict[int, int]) -> list[int]:
    if (part := _part(file, "NBOND")) is None:
        warn("it has no line '!NBOND', so it may be cut short; there are no bonds", file.path)
        return []
    heading, count, rows = part
    ends: list[int] = []
    for row in rows:
        for word in file.lines[row].split():
            if (atom := index.get(file.integer(row, word, "the id of a bonded atom"))) is None:
                raise file.error(row, f"a bond names atom {word}, which is not in the file")
            if len(ends) % 2 and atom == ends[-1]:
                raise file.error(row, f"atom {word} is bonded to itself")
            ends.append(atom)
    if 2 * file.integer(heading, count, "the number of bonds") != len(ends):
        raise file.error(heading, f"this announces {count} bonds, but {len(ends)} ids follow")
    return ends
