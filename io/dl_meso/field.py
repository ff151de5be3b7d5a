"""DL_MESO's FIELD file, as far as it tells beads, molecules and bonds."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import nearest_match
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.structures.beads import bead_topology
from colmol.io.text.lines import Lines, existing, open_lines, to_integer, to_real
from colmol.io.text.scanning import atoms_that_fit

# DL_MESO cuts names to this length.
NAME_LENGTH = 8
_UNUSED_TABLES = ("angle", "dihedral", "improper")


class Species(NamedTuple):
    mass: float
    charge: float


class _Kind(NamedTuple):
    """Some copies of a molecule, or of a free bead if there is no name. Indices start at 0."""

    name: str
    copies: int
    species: list[int]
    bonds: list[list[int]]


def field_beside(path: AnyPath) -> Path | None:
    """Return the FIELD in the folder of a file, if there is one."""
    return existing(Path(path).parent / "FIELD")


def read_species(path: AnyPath) -> dict[str, Species]:
    """Return the mass and charge of each species, in the file's order. The rest is not read."""
    with open_lines(path) as lines:
        return {words[0]: species for words, species in _species_table(lines)}


def read_field(path: AnyPath) -> Topology:
    """Return the beads as DL_MESO numbers them: the unbonded ones, then each molecule."""
    with open_lines(path) as lines:
        species: dict[str, Species] = {}
        kinds: list[_Kind] = []
        for words, values in _species_table(lines):
            unbonded = _count(lines, words, 3, f"the number of unbonded {words[0]} beads")
            kinds.append(_Kind("", unbonded, [len(species)], []))
            species[words[0]] = values
        kinds += _molecules(lines, list(species))
        n_beads = sum(kind.copies * len(kind.species) for kind in kinds)
        n_bonds = sum(kind.copies * len(kind.bonds) for kind in kinds)
        if not 0 < n_beads <= (most := atoms_that_fit()):
            raise lines.error(f"its counts add up to {n_beads:,} beads, not 1 to {most:,}")
        if n_bonds > most:
            raise lines.error(f"its counts add up to {n_bonds:,} bonds; the limit is {most:,}")
    return _topology(species, kinds)


def _topology(species: dict[str, Species], kinds: list[_Kind]) -> Topology:
    types, ids, bonds = [], [], []
    n_beads = n_molecules = 0
    for kind in kinds:
        size, copy = len(kind.species), np.arange(kind.copies, dtype=np.int32)
        types.append(np.tile(kind.species, kind.copies))
        ids.append(np.repeat(n_molecules + 1 + copy if kind.name else np.full_like(copy, -1), size))
        pairs = np.array(kind.bonds, np.int32).reshape(-1, 2)
        bonds.append((n_beads + size * copy[:, None, None] + pairs).reshape(-1, 2))
        n_beads += size * kind.copies
        n_molecules += kind.copies if kind.name else 0
    index = np.concatenate(types)
    mass, charge = np.array(list(species.values()))[index].T
    return bead_topology(
        np.array(list(species))[index],
        type=index + 1,
        mass=mass,
        charge=charge,
        bonds=np.concatenate(bonds),
        molecule_id=np.concatenate(ids),
        molecule_type=np.repeat([kind.name for kind in kinds], [len(each) for each in types]),
    )


def _species_table(lines: Lines) -> Iterator[tuple[list[str], Species]]:
    lines.take(1)
    words = [""]
    while words[0].lower() != "species":
        words = _words(lines, "the section 'species', which must follow a title line")
    count = _count(lines, words, 1, "the number of species", lowest=1)
    seen = set()
    for number in range(1, count + 1):
        words = _words(lines, f"species {number} of {count}")
        mass, charge = map(to_real, [*words, "", ""][1:3])
        if mass is None or charge is None or mass < 0:
            found = " ".join(words)
            raise lines.error(
                f"species {number} of {count} needs a name, a mass and a charge, not '{found}'"
            )
        if words[0] in seen:
            raise lines.error(f"the species {words[0]} is listed twice")
        seen.add(words[0])
        yield words, Species(mass, charge)


def _molecules(lines: Lines, species: list[str]) -> list[_Kind]:
    kinds: list[_Kind] = []
    in_other_section = False
    while (words := _next_words(lines)) and (keyword := words[0].lower()) != "close":
        if keyword.startswith("molecul") and not (in_other_section and words[0] in species):
            count = _count(lines, words, 1, "the number of molecule types")
            kinds += (_molecule(lines, species, number, count) for number in range(1, count + 1))
        elif keyword.startswith("nummol"):
            raise lines.error(f"a molecule beyond the {len(kinds)} that 'molecules' announces")
        elif not in_other_section and len(words) > 3 and None not in map(to_real, words[1:4]):
            raise lines.error(f"a species beyond the {len(species)} that 'species' announces")
        else:
            in_other_section = True
    return kinds


def _molecule(lines: Lines, species: list[str], number: int, count: int) -> _Kind:
    name = _words(lines, f"molecule type {number} of {count}")[0]
    copies = None
    beads: list[int] = []
    bonds: list[list[int]] = []
    ending = f"the 'finish' of {name}"
    while (keyword := (words := _words(lines, ending))[0].lower()) != "finish":
        if keyword.startswith("nummol"):
            copies = _count(lines, words, 1, f"the number of {name} molecules")
        elif keyword.startswith(("bead", "bond", *_UNUSED_TABLES)):
            for _ in range(_count(lines, words, 1, f"the number after '{words[0]}'")):
                row = _words(lines, ending)
                if row[0].lower() == "finish":
                    raise lines.error(f"{name} has fewer lines than '{' '.join(words[:2])}' says")
                if keyword.startswith("bead"):
                    beads.append(_bead(lines, row[0], species))
                elif keyword.startswith("bond"):
                    bonds.append(_bond(lines, row, len(beads)))
        elif not "".join(words).lower().startswith("noiso"):
            known = ", ".join(f"{table}s" for table in ("nummol", "bead", "bond", *_UNUSED_TABLES))
            raise lines.error(f"expected {known} or finish in molecule {name}, not '{words[0]}'")
    if copies is None or not beads:
        raise lines.error(f"the molecule {name} needs both 'nummols' and 'beads'")
    return _Kind(name, copies, beads, bonds)


def _bead(lines: Lines, name: str, species: list[str]) -> int:
    if name not in species:
        known = ", ".join(species)
        raise lines.error(f"'{name}' is none of the species {known}{nearest_match(name, species)}")
    return species.index(name)


def _bond(lines: Lines, words: list[str], n_beads: int) -> list[int]:
    ends = [_count(lines, words, place, "a bonded bead", lowest=1) - 1 for place in (1, 2)]
    if max(ends) >= n_beads or ends[0] == ends[1]:
        given = f"not {words[1]} and {words[2]}"
        raise lines.error(f"a bond needs two of the molecule's {n_beads} beads, {given}")
    return ends


def _count(lines: Lines, words: list[str], place: int, what: str, lowest: int = 0) -> int:
    if place >= len(words):
        raise lines.error(f"{what} is missing")
    count = to_integer(words[place])
    if count is None or not lowest <= count <= MOST_ATOMS:
        allowed = f"a whole number from {lowest} to {MOST_ATOMS:,}"
        raise lines.error(f"{what} must be {allowed}, not '{words[place]}'")
    return count


def _words(lines: Lines, awaited: str) -> list[str]:
    if not (words := _next_words(lines)):
        raise lines.error(f"the file ends before {awaited}")
    return words


def _next_words(lines: Lines) -> list[str]:
    while (line := lines.next_filled()) is not None:
        if not line.startswith("#") and (words := line.split()):
            return words
    return []
