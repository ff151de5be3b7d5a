"""Which `multipole` record each atom takes, and which neighbours define its frame."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.terms import LocalMoments
from colmol.io.tinker.assignment import Assignment, match
from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.records import Indices
from colmol.io.tinker.terms.polarizabilities import is_polarizable, polarizabilities
from colmol.io.tinker.terms.van_der_waals import van_der_waals_index

_BOHR = 0.529177210544  # Å
_NUMBERS_BY_LINE = (3, 1, 2, 3)
# Where xx, xy, yy, xz, yz and zz go in the tensor.
_QUADRUPOLE_PLACES = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_NO_ATOM = -1


class _Multipole(NamedTuple):
    """A record. `axes` are its Z, X and Y as written, with signs; 0 is none."""

    line: Line
    site: int
    axes: Indices
    charge: float

    @property
    def used_axes(self) -> Indices:
        """Without signs, and without any that follow a 0."""
        return tuple(abs(x) * all(self.axes[:place]) for place, x in enumerate(self.axes))

    def frame(self) -> str:
        z, x, y = self.axes
        if z == 0:
            return "none"
        if x < 0 and y < 0:
            return "threefold" if z < 0 else "z-bisector"
        if z < 0 and x == 0:
            raise self.line.error("a negative Z makes a bisector frame, which needs an X too")
        return "bisector" if min(z, x) < 0 else "z-then-x" if x else "z-only"

    def moments(self) -> list[float]:
        """Return the charge, the dipole and the quadrupole's lower triangle, in atomic units."""
        following = self.line.continuation
        if len(following) < len(_NUMBERS_BY_LINE):
            raise self.line.error(
                f"needs 4 more lines, a dipole and a quadrupole's three, but has {len(following)}"
            )
        values = [self.charge]
        for (number, text), count in zip(following, _NUMBERS_BY_LINE, strict=False):
            line = dataclasses.replace(self.line, text=text, number=number)
            values += (numbers := line.reals(count, count + 1))
            if len(numbers) > count:
                raise line.error(f"this line of the record takes only {count} number(s)")
        return values


def local_moments(job: Assignment) -> LocalMoments | None:
    """Return the moments of all atoms, or None if the system has no multipoles."""
    lines = sorted(job.keywords.numeric_lines("multipole"), key=lambda line: not line.in_key_file)
    records, n_atoms = list(map(_read, lines)), job.system.n_atoms
    described = np.isin(job.topology.type, [record.site for record in records])
    by_atom = [(rank, x) for rank, x in enumerate(records) if x.site < 0 and x.line.in_key_file]
    polarizable = (job.shared(polarizabilities).polarizability > 0) & is_polarizable(job)
    if not (described.any() or by_atom or polarizable.any()):
        return None
    chosen, axes = _match_by_type(job, records)
    for rank, record in by_atom:
        numbers = [-record.site, *filter(None, record.used_axes)]
        if len(set(numbers)) < len(numbers):
            raise record.line.error("names one atom twice")
        site, *frame_atoms = (record.line.atom_index(number, n_atoms) for number in numbers)
        chosen[site], axes[site] = rank, [*frame_atoms, *[_NO_ATOM] * 3][:3]
    lacking = (chosen < 0) & (described | polarizable | ~_is_bare(job))
    job.note_missing("multipole", np.flatnonzero(lacking).astype(np.int32)[:, None])
    used, which = np.unique(chosen, return_inverse=True)
    values: Floats = np.array([records[x].moments() if x >= 0 else [0.0] * 10 for x in used])[which]
    return LocalMoments(
        charge=values[:, 0],
        dipole=values[:, 1:4] * _BOHR,
        quadrupole=values[:, 4 + _QUADRUPOLE_PLACES] * (_BOHR**2 / 3),
        frame=np.array([records[x].frame() if x >= 0 else "none" for x in used])[which],
        axes=axes,
    )


def _read(line: Line) -> _Multipole:
    numbers = line.reals(2, 6)
    if len(numbers) > 5:
        raise line.error("expected: type [Z [X [Y]]] charge, and the dipole on the next line")
    site, *axes = line.integers(len(numbers) - 1)
    record = _Multipole(line, site, (*axes, 0, 0, 0)[:3], numbers[-1])
    if line.in_key_file:
        record.moments()  # a slip in the key file is an error even if nothing uses it
    return record


def _is_bare(job: Assignment) -> Flags:
    """Dummy sites, and atoms declared to have no size, such as a united atom's hydrogens."""
    indices, which = np.unique(van_der_waals_index(job), return_inverse=True)
    found = (job.records("vdw").values((index,)) for index in indices.tolist())
    sizeless = np.array([values is not None and values[0] == 0 for values in found])[which]
    bare: Flags = (job.topology.element == 0) | sizeless & (job.graph.degree > 0)
    return bare & ~job.shared(polarizabilities).found


def _match_by_type(job: Assignment, records: list[_Multipole]) -> tuple[Integers, Integers]:
    """Return each atom's place in `records`, or -1, and its frame atoms."""
    ranks: dict[Indices, list[float]] = {}
    for rank, record in enumerate(records):
        ranks.setdefault((record.site, *record.used_axes), [rank])
    chosen = np.full(job.system.n_atoms, -1, np.int32)
    axes = np.full((len(chosen), 3), _NO_ATOM, np.int32)
    types = np.append(job.topology.type, 0)  # so that no atom has the type 0
    takes_y = np.isin(job.topology.type, [key[0] for key in ranks if key[3]])
    for candidates in _passes(job, takes_y):
        open_sites = candidates[chosen[candidates[:, 0]] < 0]
        rows = match(open_sites, types[open_sites], ranks.get, 1)
        atoms, rank_of_row, _ = rows.where(rows.found)
        # The sort is stable, so the lowest atoms win among the candidates for one record.
        order = np.lexsort((rank_of_row[:, 0], atoms[:, 0]))
        sites, first = np.unique(atoms[order, 0], return_index=True)
        chosen[sites], axes[sites] = rank_of_row[order[first], 0], atoms[order[first], 1:]
    return chosen, axes


def _passes(job: Assignment, takes_y: Flags) -> Iterator[Integers]:
    """Yield the candidates (site, Z, X, Y) of each of Tinker's passes, in ascending order."""
    graph = job.graph

    def extended(rows: Integers, bonded_to: int) -> Integers:
        place, atom = graph.neighbours.expand(rows[:, bonded_to])
        is_new = (rows[place] != atom[:, None]).all(axis=1)
        longer: Integers = np.column_stack([rows[place], atom])[is_new]
        if bonded_to == 0:
            return longer
        return longer[~graph.bonded(longer[:, [0, -1]])]

    def padded(rows: Integers) -> Integers:
        return np.pad(rows, ((0, 0), (0, 4 - rows.shape[1])), constant_values=_NO_ATOM)

    for bonded_to in (0, 1):
        with_x = extended(graph.paths(2), bonded_to)
        yield np.concatenate([padded(with_x), extended(with_x[takes_y[with_x[:, 0]]], bonded_to)])
    yield padded(graph.paths(2))
    yield padded(graph.paths(1))
