"""Tinker's .int files: a Z-matrix, then bonds to add to its own, then bonds to take away."""

import math
from itertools import takewhile
from typing import TextIO

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.engine.system.z_matrix import Unplaceable, ZMatrix, cartesian, internal
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import (
    Lines,
    has_decimal_comma,
    open_lines,
    to_integer,
    to_real,
    without_end,
)
from colmol.io.tinker.files.xyz import Frame, written_name

_LAYOUT = ("number", "name", "type", "a", "length", "b", "angle", "c", "angle", "flag")


def read_internal(path: AnyPath) -> Frame:
    with open_lines(path) as lines:
        n_atoms, title = _read_header(lines)
        first_line = 0
        index: dict[int, int] = {}
        rows = []
        for atom in range(n_atoms):
            line = lines.next_filled() if atom == 0 else next(iter(lines.take(1)), None)
            if line is None:
                raise lines.error(f"the file ends after {atom} of its {n_atoms} atoms")
            first_line = first_line or lines.number
            rows.append(_read_atom(_words(line, lines), index, lines))
        names, types, references, sides, values = map(np.array, zip(*rows, strict=True))
        z_matrix = ZMatrix(references=references, side=sides)
        bonds = _read_bond_changes(z_matrix.bonds, index, lines)
    try:
        position = cartesian(z_matrix, values)
    except Unplaceable as cause:
        described = f"atom {list(index)[cause.atom]} ({names[cause.atom]}) cannot be placed"
        raise InputError(f"{described}: {cause}", path, first_line + cause.atom) from None
    pairs = np.array(sorted(bonds), np.int32).reshape(-1, 2)
    return Frame(
        title, names, types.astype(np.int32), pairs, position, Cell(), first_line, z_matrix
    )


def write_internal(
    stream: TextIO, topology: Topology, position: Floats, template: ZMatrix | None = None
) -> None:
    """Angles have ten decimals: a planar atom is misplaced by the square root of their error."""
    if not np.isfinite(position).all():
        raise InputError(f"a frame needs {topology.n_atoms} × 3 finite coordinates")
    z_matrix, values = internal(position, topology.bonds, template)
    values[:, 1:] = np.degrees(values[:, 1:])
    stream.write(f"{topology.n_atoms:6d}\n")
    for atom, references in enumerate(z_matrix.references.tolist()):
        line = f"{atom + 1:6d}  {written_name(topology.name[atom]):3} {topology.type[atom]:5d}"
        for other, value, form in zip(
            references, values[atom], ("12.8f", "15.10f", "15.10f"), strict=True
        ):
            line += f" {other + 1:5d} {value:{form}}" * (other >= 0)
        stream.write(line + f" {z_matrix.side[atom]:5d}" * (atom > 2) + "\n")
    bonds, implied = {(a, b) for a, b in np.sort(topology.bonds).tolist()}, z_matrix.bonds
    lists = (
        "\n" + "".join(f"{a + 1:6d} {b + 1:5d}\n" for a, b in sorted(pairs))
        for pairs in (bonds - implied, implied - bonds)
    )
    if changes := "".join(lists).rstrip("\n"):
        stream.write(changes + "\n")


def _read_header(lines: Lines) -> tuple[int, str]:
    if (header := lines.next_filled()) is None:
        raise InputError("the file is empty", lines.path)
    count, *title = header.strip().split(maxsplit=1)
    if (n_atoms := to_integer(count.rstrip(","))) is None or n_atoms < 1:
        raise lines.error(f"it must begin with its number of atoms, not '{header.strip()[:60]}'")
    return n_atoms, "".join(title)


def _words(line: str, lines: Lines) -> list[str]:
    words = without_end(line).split()
    words = words[: min((n for n, word in enumerate(words) if word[0] in "#!"), default=None)]
    for word in words[3:]:
        if has_decimal_comma(word):
            raise lines.error(f"'{word}' has a decimal comma; write it with a point")
    return " ".join(words).replace(",", " ").split()


def _read_atom(
    words: list[str], index: dict[int, int], lines: Lines
) -> tuple[str, int, list[int], int, list[float]]:
    """Adds the atom's number to `index`, which leads from the file's numbers to places."""
    atom = len(index)
    n_references = min(atom, 3)
    needed = 3 + 2 * n_references + (atom > 2)
    # Some writers fill the fields that the first three atoms lack with zeros. A label may follow.
    extra = takewhile(lambda value: value is not None, map(to_real, words[needed : len(_LAYOUT)]))
    if len(words) < needed or any(extra):
        raise lines.error(
            f"expected atom {atom + 1} as '{' '.join(_LAYOUT[:needed])}', "
            f"but found '{' '.join(words)[:80]}'"
        )
    label, atom_type = _whole(words[0], lines), _whole(words[2], lines)

    def error(cause: str) -> InputError:
        return lines.error(f"atom {label} ({words[1]}) {cause}")

    if label < 1 or label in index:
        raise error("needs a positive number of its own")
    references, values = [-1] * 3, [0.0] * 3
    for n in range(n_references):
        other, value = _whole(words[3 + 2 * n], lines), to_real(words[4 + 2 * n])
        if other not in index or index[other] in references:
            raise error(f"refers to atom {other}; it needs different atoms that come before it")
        if value is None or abs(value) > LARGEST_NUMBER:
            raise error(f"has '{words[4 + 2 * n]}' where a finite number is needed")
        references[n], values[n] = index[other], math.radians(value) if n else value
    if atom and values[0] <= 0:
        raise error(f"has the bond length {values[0]:g}, which must be positive")
    if (side := _whole(words[9], lines) if atom > 2 else 0) not in (-1, 0, 1):
        raise error(f"has the flag {side}: 0 is for a dihedral angle, 1 or -1 for a second angle")
    index[label] = atom
    return words[1], atom_type, references, side, values


def _read_bond_changes(
    bonds: set[tuple[int, int]], index: dict[int, int], lines: Lines
) -> set[tuple[int, int]]:
    n_blank = 0
    while taken := lines.take(1):
        if not (words := _words(taken[0], lines)):
            n_blank += not taken[0].strip()
            continue
        if n_blank == 0 or len(words) != 2:
            raise lines.error(
                f"after its {len(index)} atoms, the file can hold only a blank line and pairs of "
                f"atoms, but not '{' '.join(words)[:60]}'"
            )
        numbers = [_whole(word, lines) for word in words]
        if numbers[0] == numbers[1] or not index.keys() >= set(numbers):
            raise lines.error(f"'{' '.join(words)}' is not a pair of this file's atoms")
        first, second = sorted(index[number] for number in numbers)
        adds = n_blank == 1
        if ((first, second) in bonds) == adds:
            raise lines.error(
                f"atoms {' and '.join(words)} are {'already' if adds else 'not'} bonded: pairs "
                "after the first blank line are added, and those after the second are removed"
            )
        bonds ^= {(first, second)}
    return bonds


def _whole(word: str, lines: Lines) -> int:
    if (value := to_integer(word)) is None or abs(value) >= 2**31:
        raise lines.error(f"'{word}' stands where a whole number is needed")
    return value
