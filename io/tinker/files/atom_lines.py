"""The atom lines of an .xyz frame, `label name x y z type neighbours…`, as columns."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import has_decimal_comma, to_integer, to_real

_FIXED_FIELDS = 6
_LARGEST = 2**31 - 1
_WHOLE = re.compile(r"[-+]?[0-9]+")


class AtomColumns(NamedTuple):
    label: Integers
    name: Strings
    position: Floats
    type: Integers
    n_listed: Integers
    listed: Integers  # the labels of each atom's neighbours, one atom after the other


def parse_atoms(
    lines: list[str], first_index: int, typed: bool, path: AnyPath, first_line: int
) -> AtomColumns:
    """Read consecutive atom lines. If the frame is `typed`, a line without a type is cut short."""
    try:
        return _parse_plain(lines)
    except (ValueError, OverflowError):
        pass
    plain = []
    for row, line in enumerate(lines):
        try:
            plain.append(_made_plain(line, first_index + row + 1, typed))
        except InputError as cause:
            raise InputError(str(cause), path, first_line + row) from None
    return _parse_plain(plain)


def bonds_of(atoms: AtomColumns, path: AnyPath, first_line: int) -> Integers:
    """Return each bond once, by index and in ascending order. Both its atoms must list it."""
    n_atoms = len(atoms.label)

    def error(atom: np.integer, cause: str) -> InputError:
        described = f"atom {atoms.label[atom]} ({atoms.name[atom]}) {cause}"
        return InputError(described, path, first_line + int(atom))

    order = np.argsort(atoms.label, kind="stable")
    labels = atoms.label[order]
    if (repeated := np.flatnonzero(np.diff(labels) == 0)).size:
        raise error(order[repeated + 1].min(), "has the number of an earlier atom")
    # A zero pads the list of neighbours.
    listed = atoms.listed[atoms.listed != 0]
    owner = np.repeat(np.arange(n_atoms), atoms.n_listed)[atoms.listed != 0]
    other = order[np.searchsorted(labels, listed).clip(max=n_atoms - 1)]
    if (bad := np.flatnonzero(atoms.label[other] != listed)).size:
        raise error(owner[bad[0]], f"is bonded to atom {listed[bad[0]]}, which is not in the file")
    if (bad := np.flatnonzero(owner == other)).size:
        raise error(owner[bad[0]], "is bonded to itself")
    forward, backward = np.sort(owner * n_atoms + other), np.sort(other * n_atoms + owner)
    if (bad := np.flatnonzero(np.diff(forward) == 0)).size:
        atom, twice = np.divmod(forward[bad[0]], n_atoms)
        raise error(atom, f"lists its bond to atom {atoms.label[twice]} twice")
    if not np.array_equal(forward, backward):
        atom, silent = np.divmod(np.setdiff1d(forward, backward)[0], n_atoms)
        raise error(
            atom,
            f"lists a bond to atom {atoms.label[silent]} ({atoms.name[silent]}, line "
            f"{first_line + silent}), which does not list it back; both atoms must list a bond",
        )
    pairs = np.column_stack(np.divmod(forward, n_atoms)).astype(np.int32)
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _parse_plain(lines: list[str]) -> AtomColumns:
    counts = np.fromiter(map(len, map(str.split, lines)), np.int32, len(lines))
    if counts.min() < _FIXED_FIELDS:
        raise ValueError("a line is short")
    tokens = np.array((text := " ".join(lines)).split(), dtype=object)
    fixed = (np.cumsum(counts) - counts)[:, None] + np.arange(_FIXED_FIELDS)
    if "_" in text and "_" in "".join(np.delete(tokens, fixed[:, 1])):
        raise ValueError("Python would take 1_0 for 10")
    fields = tokens[fixed]
    position = fields[:, 2:5].astype(np.float64)
    label, atom_type = fields[:, [0, 5]].astype(np.int32).T
    if not np.abs(position).max() <= LARGEST_NUMBER or label.min() < 1:
        raise ValueError("a value is out of range")
    listed = np.delete(tokens, fixed.ravel()).astype(np.int32)
    name = fields[:, 1].astype(np.str_)
    return AtomColumns(label, name, position, atom_type, counts - _FIXED_FIELDS, listed)


def _made_plain(line: str, number: int, typed: bool) -> str:
    """Rewrite any valid atom line with blanks, Python's numbers, a label and a type."""
    for word in line.split()[1:5]:
        if has_decimal_comma(word):
            raise InputError(f"'{word}' has a decimal comma; write it with a point")
    words = line.replace(",", " ").split()
    if not words:
        raise InputError(f"a blank line stands where atom {number} should be")
    remarks = [place for place, word in enumerate(words) if place > 3 and word[0] in "#!"]
    words = words[: min(remarks, default=None)]
    if not typed and words[0][0].isalpha():
        words = [str(number), *words[:4]]
    if len(words) < (_FIXED_FIELDS if typed else 5) or not (to_integer(words[0]) or 0) > 0:
        raise InputError(
            f"expected atom {number} as 'number name x y z type neighbours', "
            f"but found '{line.strip()[:80]}'"
        )
    label, name = words[:2]
    position = [to_real(word) for word in words[2:5]]
    for axis, word, value in zip("xyz", words[2:], position, strict=False):
        if value is None or abs(value) > LARGEST_NUMBER:
            raise InputError(f"{axis} of atom {label} ({name}) is '{word}', not a finite number")
    whole = []
    # As in Tinker, the neighbours end at the first other word, such as the name of a residue.
    neighbours = takewhile(_WHOLE.fullmatch, words[_FIXED_FIELDS:])
    for word in (label, *(words[5:_FIXED_FIELDS] or ["0"]), *neighbours):
        if (value := to_integer(word)) is None or abs(value) > _LARGEST:
            raise InputError(f"atom {label} ({name}) has '{word}' for a type or an atom's number")
        whole.append(value)
    return " ".join(map(str, [whole[0], name, *position, *whole[1:]]))
