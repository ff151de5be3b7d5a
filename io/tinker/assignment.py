"""What every term's assignment works with: the atoms, the records and ways to match the two."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.io.files.locations import AnyPath
from colmol.io.tinker.connectivity import Graph, Whole, distinct_rows
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.records import Indices, Record, Records
from colmol.io.tinker.selection import Selection

_MOST_LISTED = 10
Result = TypeVar("Result")


class Rows(NamedTuple):
    """Interactions and their parameters, in the units of the files; zeros where not `found`."""

    atoms: Integers
    values: Floats
    found: Flags

    def where(self, chosen: Flags | Whole) -> "Rows":
        return Rows(self.atoms[chosen], self.values[chosen], self.found[chosen])


def match(
    atoms: Integers, keys: Whole, choose: Callable[[Indices], Sequence[float] | None], width: int
) -> Rows:
    """Give each row the `width` values that `choose` returns, asking once for each distinct key."""
    first, inverse = distinct_rows(keys)
    chosen = [choose(tuple(key)) for key in keys[first].tolist()]
    values = np.array([[0.0] * width if x is None else x for x in chosen], float).reshape(-1, width)
    return Rows(atoms, values[inverse], np.array([x is not None for x in chosen], bool)[inverse])


class Assignment:
    """One system on its way to a model. Missing parameters are gathered, to be reported at once."""

    def __init__(self, system: System, atom_class: Integers, keywords: Keywords) -> None:
        self.has_box = system.cell.periodic
        # Tinker's rule: groups that do not see each other do not see their images either.
        self.system = system.replace(cell=Cell()) if "group-intra" in keywords else system
        self.topology = system.topology
        self.atom_class = atom_class
        self.keywords = keywords
        self.graph = Graph(system.n_atoms, system.topology.bonds)
        self.selection = Selection(system, keywords)
        self._records: dict[str, Records] = {}
        self._shared: dict[object, Any] = {}
        self._missing: dict[str, list[str]] = {}

    def records(self, keyword: str) -> Records:
        if keyword not in self._records:
            self._records[keyword] = Records(self.keywords, keyword)
        return self._records[keyword]

    def shared(self, compute: Callable[["Assignment"], Result]) -> Result:
        """Return a result that several terms need, computing it once."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        result: Result = self._shared[compute]
        return result

    def ring_sizes(self, keyword: str, atoms: Integers) -> Whole:
        """Return the ring whose records apply to each row, or 0: all sizes must have records."""
        is_torsion = atoms.shape[1] == 4
        if not all(self.records(f"{keyword}{size}") for size in (3, 4, 5)[is_torsion:]):
            return np.zeros(len(atoms), np.int32)
        return (self.graph.torsion_ring_sizes if is_torsion else self.graph.ring_sizes)(atoms)

    def ring_records(self, keyword: str, size: int) -> Records:
        return self.records(f"{keyword}{size or ''}")

    def overrides(self, keyword: str, atoms: Integers) -> Iterator[tuple[list[int], Record]]:
        """Yield each record that names atoms, with the rows that it alters."""
        records = self.records(keyword)
        named = [
            tuple(record.line.atom_index(-x, self.system.n_atoms) for x in record.indices)
            for record in records.by_atom
        ]
        rows: dict[Indices, list[int]] = {}
        for row in np.flatnonzero(np.isin(atoms, named).all(axis=1)).tolist() if named else ():
            rows.setdefault(records.layout.canonical(tuple(atoms[row].tolist())), []).append(row)
        for record, indices in zip(records.by_atom, named, strict=True):
            if altered := rows.get(records.layout.canonical(indices)):
                yield altered, record
            else:
                record.line.warn(f"these atoms form no '{keyword}' term, so this has no effect")

    def weighted(self, rows: Rows, n_constants: int = 1, unit: float = 1.0) -> Rows:
        """Scale the first values of each row by its weight; drop the rows that do not count."""
        weight = self.selection.weight(rows.atoms)
        values = rows.values.copy()
        values[:, :n_constants] *= unit * weight[:, None]
        acts = np.count_nonzero(values[:, :n_constants], axis=1) > 0
        # A term whose constants are all zero is still reported, as in Tinker.
        return rows._replace(values=values).where(
            acts if acts.any() else rows.found & (weight != 0)
        )

    def require(self, keyword: str, rows: Rows) -> None:
        """Note rows that lack parameters. Dummy sites and wholly inactive rows need none."""
        atoms = rows.atoms[~rows.found]
        real = (self.topology.element[atoms] > 0).all(axis=1)
        self.note_missing(keyword, atoms[real & self.selection.active[atoms].any(axis=1)])

    def note_missing(self, keyword: str, atoms: Integers) -> None:
        if not len(atoms):
            return
        types = self.topology.type[atoms]
        forwards = np.take_along_axis(
            np.sign(types[:, ::-1] - types), (types != types[:, ::-1]).argmax(axis=1)[:, None], 1
        )
        first, inverse = distinct_rows(np.where(forwards >= 0, types, types[:, ::-1]))
        counts = np.bincount(inverse)
        shown = np.argsort(first)[:_MOST_LISTED]
        listed = [f"{keyword}: {self._describe(atoms[first[x]], counts[x] - 1)}" for x in shown]
        if len(first) > len(shown):
            listed.append(f"{keyword}: and {len(first) - len(shown)} more with other types")
        self._missing.setdefault(keyword, listed)

    def raise_if_missing(self, path: AnyPath | None, advice: str = "") -> None:
        if self._missing:
            listed = "".join(f"\n  {entry}" for group in self._missing.values() for entry in group)
            raise InputError(f"parameters are missing{advice}:{listed}", path)

    def _describe(self, atoms: Integers, n_others: int) -> str:
        many = len(atoms) > 1
        names = " ".join(f"{atom + 1} ({self.topology.name[atom]})" for atom in atoms)
        types, classes = (
            " ".join(map(str, values[atoms])) for values in (self.topology.type, self.atom_class)
        )
        return (
            f"atom{'s' * many} {names}, type{'s' * many} {types}"
            + (f", class{'es' * many} {classes}" if classes != types else "")
            + (f", and {n_others} more alike" if n_others else "")
        )
