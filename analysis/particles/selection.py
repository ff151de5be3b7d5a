"""The one syntax for choosing atoms: `name OW H* and not (molecule 0 to 9 or type 3)`."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.datasets import TEXT_COLUMNS, by_atom, topology_of
from colmol.analysis.particles.residues import residues_of
from colmol.engine.base.arrays import Flags
from colmol.engine.errors import InputError, nearest_match, require_kind
from colmol.io.structures.atoms import symbols_of
from colmol.io.text.lines import to_integer

_NUMBER_COLUMNS = ("type", "molecule", "residue", "residue_id", "index")
_COLUMNS = (*TEXT_COLUMNS, "element", *_NUMBER_COLUMNS)
_RESERVED = {*_COLUMNS, "all", "and", "or", "not", "(", ")", ""}
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_TOKEN = re.compile(rf"{_QUOTED.pattern}|[()]|[^\s()]+")
_MAX_DEPTH = 100
_MAX_LISTED = 30


def select_atoms(trajectory: xr.Dataset, selection: str) -> Flags:
    """Return a flag for each atom. `not` binds tighter than `and`, and that tighter than `or`."""
    require_kind("select", selection, str, "a selection, such as 'name O'")
    parser = _Parser(trajectory, selection)
    flags = parser.union(depth=0)
    parser.expect("", "'and' or 'or'")
    return flags


def atoms_meant(trajectory: xr.Dataset, words: str) -> Flags:
    """Take a selection, or else the plain name of atoms or of a type of molecule."""
    if (first := next(iter(_TOKEN.findall(words)), "")) in _RESERVED or first != words:
        return select_atoms(trajectory, words)
    if "molecule_type" in trajectory:
        kinds, names = (by_atom(trajectory, column) for column in ("molecule_type", "name"))
        if words not in names and (
            words in kinds or (_labels_meant(kinds, words) and not _labels_meant(names, words))
        ):
            return _with_pattern(trajectory, "molecule_type", words)
    return atoms_called(trajectory, words)


def atoms_called(trajectory: xr.Dataset, word: str) -> Flags:
    """Return the atoms with this name or pattern or, if there are none, with this type number."""
    names, number = by_atom(trajectory, "name"), to_integer(word)
    if number is None or word in names or "type" not in trajectory:
        return _with_pattern(trajectory, "name", word)
    return _with_numbers(trajectory, "type", number, number)


def with_labels(trajectory: xr.Dataset, column: str, labels: Sequence[str]) -> Flags:
    values = by_atom(trajectory, column)
    flags = np.zeros(len(values), bool)
    for label in labels:
        if not (label and (found := values == label).any()):
            require_known(column, [label], np.unique(values))
        flags |= found
    return flags


def require_known(column: str, labels: Sequence[str], distinct: NDArray[Any]) -> None:
    known = sorted(label for label in distinct.tolist() if label)
    for label in labels:
        if label not in known:
            advice = nearest_match(label, known) or nearest_match(label.upper(), known)
            raise InputError(f"no atom has the {column} '{label}' ({_listed(known)}){advice}")


def _labels_meant(values: NDArray[Any], word: str) -> list[str]:
    """`*` and `?` are wildcards, unless the word is itself a label, such as the name C5*."""
    if word in values:
        return [word]
    pattern = word.replace("[", "[[]")
    return [x for x in map(str, np.unique(values).tolist()) if x and fnmatchcase(x, pattern)]


def _with_pattern(trajectory: xr.Dataset, column: str, word: str) -> Flags:
    values = by_atom(trajectory, column)
    if word and (labels := _labels_meant(values, word)):
        return np.isin(values, labels)
    return with_labels(trajectory, column, [word])


def _with_element(trajectory: xr.Dataset, word: str) -> Flags:
    """Take a symbol in any letter case, a pattern of symbols, or an atomic number."""
    numbers, kind = np.unique(by_atom(trajectory, "element"), return_inverse=True)
    if not (numbers > 0).any():
        raise InputError("these atoms have no elements; select them by name, as in 'name H*'")
    if (number := to_integer(word)) is not None:
        return _with_numbers(trajectory, "element", number, number)
    symbols = np.where(numbers > 0, symbols_of(numbers), "")
    if not (word and (meant := _labels_meant(symbols, word.capitalize()))):
        raise InputError(f"no atom has the element '{word}' ({_listed(symbols[numbers > 0])})")
    flags: Flags = np.isin(symbols, meant)[kind]
    return flags


def _with_numbers(trajectory: xr.Dataset, column: str, low: int, high: int) -> Flags:
    unnumbered = column == "residue" and column not in trajectory and "bond" in trajectory
    values = residues_of(topology_of(trajectory)) if unnumbered else by_atom(trajectory, column)
    flags: Flags = (values >= low) & (values <= high)
    if not flags.any():
        wanted = low if low == high else f"{low} to {high}"
        raise InputError(f"no atom has the {column} {wanted} ({_listed(np.unique(values))})")
    return flags


def _listed(known: Sequence[str] | NDArray[Any]) -> str:
    if len(known) > _MAX_LISTED:
        return f"there are {len(known)}, from {known[0]} to {known[-1]}"
    return f"there are {', '.join(map(str, known)) or 'none'}"


class _Parser:
    def __init__(self, trajectory: xr.Dataset, selection: str) -> None:
        self.trajectory, self.selection = trajectory, selection
        # The next token is the last; an empty one marks the end.
        self.tokens: list[str] = ["", *reversed(_TOKEN.findall(selection))]

    def union(self, depth: int) -> Flags:
        flags = self.intersection(depth)
        while self.accept("or"):
            flags |= self.intersection(depth)
        return flags

    def intersection(self, depth: int) -> Flags:
        flags = self.factor(depth)
        while self.accept("and"):
            flags &= self.factor(depth)
        return flags

    def factor(self, depth: int) -> Flags:
        if depth > _MAX_DEPTH:
            raise InputError(f"a selection may be nested {_MAX_DEPTH} deep at most")
        if self.accept("not"):
            return ~self.factor(depth + 1)
        if self.accept("("):
            flags = self.union(depth + 1)
            self.expect(")", "')'")
            return flags
        if self.accept("all"):
            return np.ones(self.trajectory.sizes["atom"], bool)
        if self.tokens[-1] not in _COLUMNS:
            raise self.error(f"one of {', '.join(_COLUMNS)}, all, not")
        column = self.tokens.pop()
        flags = self.value(column)
        while self.tokens[-1] not in _RESERVED:
            flags |= self.value(column)
        return flags

    def value(self, column: str) -> Flags:
        if column in _NUMBER_COLUMNS:
            low = self.number()
            high = self.number() if self.accept("to") else low
            return _with_numbers(self.trajectory, column, low, high)
        if self.tokens[-1] in _RESERVED:
            raise self.error(f"an {column}" if column == "element" else f"a {column}")
        # A quote may also be part of a name: H2" is not H2.
        word = self.tokens.pop()
        label = word[1:-1].replace('""', '"') if _QUOTED.fullmatch(word) else word
        if column == "element":
            return _with_element(self.trajectory, label)
        if label == word:
            return _with_pattern(self.trajectory, column, word)
        return with_labels(self.trajectory, column, [label])

    def number(self) -> int:
        if (number := to_integer(self.tokens[-1])) is None:
            raise self.error("a whole number, or a range such as '3 to 7'")
        self.tokens.pop()
        return number

    def accept(self, token: str) -> bool:
        if found := self.tokens[-1] == token:
            self.tokens.pop()
        return found

    def expect(self, token: str, wanted: str) -> None:
        if not self.accept(token):
            raise self.error(wanted)

    def error(self, wanted: str) -> InputError:
        found = f"'{self.tokens[-1]}'" if self.tokens[-1] else "its end"
        return InputError(f"in the selection '{self.selection}': expected {wanted}, found {found}")
