"""Parameter records: their layouts, and which of several for the same atoms counts."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.keywords import Keywords

Indices = tuple[int, ...]


def either_way(indices: Indices) -> Indices:
    return min(indices, indices[::-1])


def as_given(indices: Indices) -> Indices:
    return indices


def around_first(indices: Indices) -> Indices:
    return (indices[0], *sorted(indices[1:]))


def last_two_either_way(indices: Indices) -> Indices:
    return (*indices[:-2], *sorted(indices[-2:]))


@dataclass(frozen=True)
class Layout:
    """How many indices and values a record has, and which orders of its indices are the same."""

    n_indices: int
    least_values: int
    most_values: int
    canonical: Callable[[Indices], Indices] = either_way
    by_atom: bool = True  # whether negative indices name atoms
    tagged: bool = False  # whether a word after the values tells two records apart


LAYOUTS = {
    "atom": Layout(1, 0, 0),
    "vdw": Layout(1, 2, 3, by_atom=False),
    "vdw14": Layout(1, 1, 2, by_atom=False),
    "vdwpair": Layout(2, 2, 2, by_atom=False),
    "charge": Layout(1, 1, 1),
    **dict.fromkeys(("dipole", "dipole3", "dipole4", "dipole5"), Layout(2, 1, 2)),
    **dict.fromkeys(("bond", "bond3", "bond4", "bond5"), Layout(2, 2, 2)),
    **dict.fromkeys(("angle", "angle3", "angle4", "angle5"), Layout(3, 2, 4)),
    "anglep": Layout(3, 2, 3),
    "anglef": Layout(3, 3, 3),
    "ureybrad": Layout(3, 2, 2),
    "opdist": Layout(4, 1, 1, around_first),
    "improper": Layout(4, 1, 2, as_given),
    "imptors": Layout(4, 0, 18, as_given),
    **dict.fromkeys(("torsion", "torsion4", "torsion5"), Layout(4, 0, 18)),
    "opbend": Layout(4, 1, 1, last_two_either_way),
    "pitors": Layout(2, 1, 1, by_atom=False),
    "strbnd": Layout(3, 1, 2),
    "strtors": Layout(4, 1, 9, by_atom=False),
    "angtors": Layout(4, 1, 6, by_atom=False),
    "tortors": Layout(5, 2, 2, as_given, by_atom=False, tagged=True),
    "polarize": Layout(1, 1, 200),
    "polpair": Layout(2, 1, 2, by_atom=False),
    # These are read only to learn whether they apply.
    "angang": Layout(1, 1, 3),
    "electneg": Layout(3, 1, 1),
    "bndcflux": Layout(2, 1, 1),
    "angcflux": Layout(3, 1, 4),
    **dict.fromkeys(("repulsion", "dispersion", "chgtrn", "exchpol"), Layout(1, 1, 1)),
    "chgpen": Layout(1, 1, 2),
}


@dataclass(eq=False)
class Record:
    """One record. Its values are read when first asked for, since most records are never used."""

    line: Line
    layout: Layout
    indices: Indices
    rank: int = 0

    @cached_property
    def values(self) -> tuple[float, ...]:
        """The numbers after the indices, with zeros for those left out."""
        given = self.given
        return (*given, *[0.0] * (self.layout.most_values - len(given)))

    @property
    def given(self) -> list[float]:
        layout = self.layout
        return self.line.reals(layout.least_values, layout.most_values, layout.n_indices)

    @property
    def tag(self) -> str:
        place = self.layout.n_indices + self.layout.most_values
        return "".join(self.line.words[place : place + 1]).upper() if self.layout.tagged else ""


class Records:
    """The records of one keyword: `by_class` (or by type) in order, and those that name atoms.

    A record of the key file replaces the first one with its indices. Among records with a single
    index the last one replaces the others, wherever it stands.
    """

    def __init__(self, keywords: Keywords, keyword: str) -> None:
        self.layout = layout = LAYOUTS[keyword]
        self.by_class: list[Record] = []
        self.by_atom: list[Record] = []
        self._ranks: dict[tuple[Indices, str], list[int]] = defaultdict(list)
        for line in keywords.numeric_lines(keyword):
            record = Record(line, layout, tuple(line.integers(layout.n_indices)))
            if line.in_key_file:
                _ = record.values  # a slip in the key file is an error even if nothing uses it
            if min(record.indices) >= 0:
                self._add(record)
            elif layout.by_atom and max(record.indices) < 0:
                if line.in_key_file:
                    self.by_atom.append(record)
            elif layout.by_atom:
                raise line.error("mixes atom numbers, which are negative, with classes")
            else:
                raise line.error("cannot be given for single atoms; give them a type of their own")

    def __bool__(self) -> bool:
        return bool(self.by_class)

    def matching(self, indices: Indices, tag: str = "") -> list[Record]:
        ranks = self._ranks.get((self.layout.canonical(indices), tag), ())
        return [self.by_class[rank] for rank in ranks]

    def first(self, *alternatives: Indices, tag: str = "") -> Record | None:
        """Return the record that comes first in the files, of those with any of these indices."""
        found = (record for indices in alternatives for record in self.matching(indices, tag))
        return min(found, key=lambda record: record.rank, default=None)

    def values(self, indices: Indices) -> tuple[float, ...] | None:
        record = self.first(indices)
        return None if record is None else record.values

    def _add(self, record: Record) -> None:
        ranks = self._ranks[self.layout.canonical(record.indices), record.tag]
        if ranks and (record.line.in_key_file or self.layout.n_indices == 1):
            record.rank = ranks[0]
            self.by_class[record.rank] = record
        else:
            record.rank = len(self.by_class)
            ranks.append(record.rank)
            self.by_class.append(record)
