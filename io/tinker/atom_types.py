"""From the types in a coordinate file to classes, names, elements, masses and charges."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from colmol.data.elements import guess_element, standard_mass
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.dynamics.mass_repartitioning import repartitioned_masses
from colmol.engine.system.topology import Topology
from colmol.io.tinker.connectivity import distinct_rows
from colmol.io.tinker.files.xyz import Frame
from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.records import Records

_ATOM_RECORD = re.compile(
    r"""[-+]?\d+[\s,]+(?:(?P<class>\d{1,9})[\s,]+)?(?P<symbol>[^\s,"'“]\S*?)[\s,]*
    (?:["“].*["”]|'.*')(?P<numbers>.*)""",
    re.VERBOSE,
)


class _AtomType(NamedTuple):
    atom_class: int
    name: str
    element: int
    mass: float
    defined: bool = True


class TypedAtoms(NamedTuple):
    """Atoms that are not `defined` have no `atom` record: their element and mass are guesses."""

    topology: Topology
    atom_class: Integers
    defined: Flags


def type_atoms(frame: Frame, keywords: Keywords) -> TypedAtoms:
    records, n_atoms = Records(keywords, "atom"), len(frame.type)
    degree = np.bincount(frame.bonds.ravel(), minlength=n_atoms)
    spelling = np.unique(frame.name, return_inverse=True)[1]
    first, kind = distinct_rows(np.column_stack([frame.type, spelling, degree]))
    kinds = []
    for atom in first:
        atom_type, name = int(frame.type[atom]), str(frame.name[atom])
        if record := records.first((atom_type,)):
            kinds.append(_read_atom_record(record.line, atom_type))
        else:
            element = guess_element(name, int(degree[atom]))
            kinds.append(_AtomType(atom_type, name, element, standard_mass(element), False))
    for record in records.by_atom:
        index = record.line.atom_index(-record.indices[0], n_atoms)
        kinds.append(_read_atom_record(record.line, kinds[kind[index]].atom_class))
        kind[index] = len(kinds) - 1
    atom_class, names, elements, mass, defined = (
        np.array(values)[kind] for values in zip(*kinds, strict=True)
    )
    if line := keywords.last("heavy-hydrogen"):
        target = line.positive() if line.reals(0, 1) else 4.0
        mass = repartitioned_masses(mass, elements, frame.bonds, target)
    topology = Topology(
        name=names,
        mass=mass,
        type=frame.type,
        element=elements,
        charge=_charges(frame.type, keywords),
        bonds=frame.bonds,
    )
    return TypedAtoms(topology, atom_class.astype(np.int32), defined)


def _read_atom_record(line: Line, default_class: int) -> _AtomType:
    if not (match := _ATOM_RECORD.match(line.text)):
        raise line.error('expected: type [class] symbol "description" element mass valence')
    numbers = dataclasses.replace(line, text=match["numbers"])
    (element,), (mass,) = numbers.integers(1), numbers.reals(1, 1, skip=1)
    if element < 0 or mass < 0:
        raise line.error("the atomic number and the mass must not be negative")
    return _AtomType(int(match["class"] or 0) or default_class, match["symbol"], element, mass)


def _charges(atom_type: Integers, keywords: Keywords) -> Floats:
    records = Records(keywords, "charge")
    types, kind = np.unique(atom_type, return_inverse=True)
    charge: Floats = np.array([(records.values((t,)) or (0.0,))[0] for t in types.tolist()])[kind]
    for record in records.by_atom:
        charge[record.line.atom_index(-record.indices[0], len(charge))] = record.values[0]
    return charge
