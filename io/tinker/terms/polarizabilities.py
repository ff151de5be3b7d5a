"""What the `polarize` records say about each atom."""

from typing import NamedTuple

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.io.text.lines import to_integer
from colmol.io.tinker.assignment import Assignment, match
from colmol.io.tinker.keys.records import Indices, Record


class Polarize(NamedTuple):
    """A record: α in Å³, its damping values, and the types that join the atom's group."""

    polarizability: float
    thole: float
    direct_damping: float
    partners: list[int]


class Polarizabilities(NamedTuple):
    polarizability: Floats
    thole: Floats
    found: Flags


def read_polarize(record: Record) -> Polarize:
    """The damping values may be left out: a whole number other than 0 begins the types."""
    line, given = record.line, record.given
    words = line.fields[1 : 1 + len(given)]
    n_reals = next((n for n in range(1, len(words)) if to_integer(words[n])), len(words))
    if n_reals > 3 and any(given[3:n_reals]):
        raise line.error("expected: type polarizability [Thole [direct damping]] [types]")
    polarizability, thole, direct_damping = [*given[:n_reals], 0.0, 0.0][:3]
    if min(polarizability, thole) < 0:
        raise line.error("the polarizability and the damping must not be negative")
    partners = line.integers(len(given) - n_reals, skip=1 + n_reals)
    return Polarize(polarizability, thole, direct_damping, partners)


def polarizabilities(job: Assignment) -> Polarizabilities:
    records, n_atoms = job.records("polarize"), job.system.n_atoms

    def choose(key: Indices) -> tuple[float, float] | None:
        record = records.first(key)
        return None if record is None else read_polarize(record)[:2]

    _, values, found = match(job.graph.paths(1), job.topology.type[:, None], choose, 2)
    for record in records.by_atom:
        atom = record.line.atom_index(-record.indices[0], n_atoms)
        values[atom], found[atom] = read_polarize(record)[:2], True
    return Polarizabilities(values[:, 0], values[:, 1], found)


def is_polarizable(job: Assignment) -> bool:
    is_on = job.keywords.is_on("polarizeterm")
    return is_on and bool(job.shared(polarizabilities).polarizability.any())


def bonds_within_groups(job: Assignment) -> Integers:
    """Return the bonds whose atoms list each other's types."""
    records = job.records("polarize")

    def lists(own: int, other: int) -> Record | None:
        record = records.first((own,))
        return record if record and other in read_polarize(record).partners else None

    def choose(types: Indices) -> list[float] | None:
        for own, other in (types, types[::-1]):
            if (record := lists(own, other)) and not lists(other, own):
                raise record.line.error(
                    f"type {own} has type {other} in its group, but {other} does not list {own}"
                )
        return [1.0] if lists(*types) else None

    bonds = job.graph.bonds
    return bonds[match(bonds, job.topology.type[bonds], choose, 1).found]
