"""The header and the sections of a LAMMPS data file, before they are related to each other."""

from dataclasses import dataclass, field

import numpy as np

from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.kernels.scanner import Scanner
from colmol.io.text.lines import to_integer, to_real
from colmol.io.text.rows import Rows, read_table
from colmol.io.text.scanning import ALL_ROWS, scan

_EDGES = ("xlo xhi", "ylo yhi", "zlo zhi")
_VECTORS = ("avec", "bvec", "cvec")
_BOX_NUMBERS = dict.fromkeys(_EDGES, 2) | dict.fromkeys((*_VECTORS, "xy xz yz", "abc origin"), 3)
# For each section that is read in bulk: the count in the header, and the most columns it needs.
_TABLES = {
    "Atoms": ("atoms", 24),
    "Velocities": ("atoms", 4),
    "Bonds": ("bonds", 4),
    "Ellipsoids": ("ellipsoids", 4),
}
# The styles of the largest files, whose tables are kept narrow.
_NARROW_STYLES = ("", "atomic", "charge", "bond", "angle", "molecular", "full", "sphere")
_NARROW_WIDTH = 10


@dataclass
class Sections:
    """`labels` are those that LAMMPS knows; `comments` are the names after the masses."""

    counts: dict[str, int]
    cell: Cell
    corner: list[float]
    tables: dict[str, Rows] = field(default_factory=dict)
    masses: dict[int, float] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    style: str = ""
    style_line: int = 0

    @property
    def n_types(self) -> int:
        return self.counts["atom types"]


def read_sections(path: AnyPath) -> Sections:
    with scan(path) as scanner:
        sections = _header(scanner)
        seen = set()
        while (line := scanner.next_filled()) is not None:
            words, comment = _split(line)
            name = " ".join(words).title()
            if name in seen and name in (*_TABLES, "Masses"):
                raise scanner.error(f"there is a second section {name}")
            seen.add(name)
            if name == "Atoms":
                sections.style, sections.style_line = " ".join(comment), scanner.line
            if name in _TABLES:
                sections.tables[name] = _table(scanner, name, sections)
            elif name in ("Masses", "Atom Type Labels"):
                _read_by_type(scanner, sections, masses=name == "Masses")
            else:
                scanner.skip_rows(ALL_ROWS, True)
    for name in ("Atoms", "Bonds", "Ellipsoids"):
        if (count := sections.counts.get(name.lower())) and name not in seen:
            raise InputError(
                f"it announces {count} {name.lower()}, but has no section {name}", path
            )
    return sections


def _split(line: str) -> tuple[list[str], list[str]]:
    text, _, comment = line.partition("#")
    return text.split(), comment.split()


def _header(scanner: Scanner) -> Sections:
    scanner.next_line()
    counts: dict[str, int] = {}
    # A flat system need not give its third edge.
    box = {"zlo zhi": [-0.5, 0.5], "xy xz yz": [0.0] * 3}
    while scanner.at_number():
        words = _split(line := scanner.next_filled() or "")[0]
        numbers = [number for number in map(to_real, words) if number is not None]
        keyword = " ".join(words[len(numbers) :]).lower()
        if keyword in _BOX_NUMBERS:
            if len(numbers) != _BOX_NUMBERS[keyword]:
                raise scanner.unexpected(f"{_BOX_NUMBERS[keyword]} numbers for '{keyword}'", line)
            box[keyword] = numbers
        elif keyword.replace(" ", "").isalpha() and len(numbers) == 1 and words[0].isdecimal():
            count = int(numbers[0])
            if keyword in ("atoms", "atom types") and not 0 < count <= MOST_ATOMS:
                raise scanner.error(f"it claims {count:,} {keyword}, not 1 to {MOST_ATOMS:,}")
            counts[keyword] = count
        else:
            raise scanner.unexpected("a count or the box, in the header", line)
    general = any(keyword in box for keyword in _VECTORS)
    for keyword in ("atoms", "atom types", *(_VECTORS if general else _EDGES)):
        if keyword not in counts and keyword not in box:
            raise scanner.error(f"the header, which follows a title line, lacks '{keyword}'")
    if general:
        vectors = np.array([box[name] for name in _VECTORS])
        low = np.array(box.get("abc origin", [0.0] * 3))
    else:
        low, high = np.array([box[edge] for edge in _EDGES]).T
        if (high <= low).any():
            raise scanner.error("each upper bound of the box must exceed the lower one")
        vectors = np.diag(high - low)
        vectors[np.tril_indices(3, -1)] = box["xy xz yz"]
    try:
        return Sections(counts, Cell.from_vectors(vectors), low.tolist())
    except InputError as cause:
        raise scanner.error(str(cause)) from None


def _table(scanner: Scanner, name: str, sections: Sections) -> Rows:
    counted, width = _TABLES[name]
    if sections.style in _NARROW_STYLES:
        width = min(width, _NARROW_WIDTH)
    rows = read_table(scanner, width)
    if len(rows) != (count := sections.counts.get(counted, 0)):
        raise scanner.error(f"{name} has {len(rows)} lines, but the header says {count} {counted}")
    return rows


def _read_by_type(scanner: Scanner, sections: Sections, *, masses: bool) -> None:
    expected = f"a type from 1 to {sections.n_types} and its {'mass' if masses else 'label'}"
    labelled = {label: number for number, label in sections.labels.items()}
    for _ in range(sections.n_types):
        words, comment = _split(line := scanner.next_filled() or "")
        number = labelled.get(words[0], to_integer(words[0])) if len(words) == 2 else None
        if number is None or not 1 <= number <= sections.n_types:
            raise scanner.unexpected(expected, line)
        if number in (sections.masses if masses else sections.labels):
            raise scanner.error(f"type {number} is listed twice")
        if not masses:
            sections.labels[number] = words[1]
        elif (mass := to_real(words[1])) is None or mass < 0:
            raise scanner.unexpected(expected, line)
        else:
            sections.masses[number] = mass
            if len(comment) == 1:
                sections.comments[number] = comment[0]
    if scanner.at_number():
        raise scanner.unexpected(f"only {sections.n_types} atom types", scanner.next_filled() or "")
