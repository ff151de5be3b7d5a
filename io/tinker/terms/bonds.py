"""Bond stretching and Urey-Bradley terms."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.system.model import Part
from colmol.engine.terms import Bonds, MorseBonds
from colmol.io.tinker.assignment import Assignment, Rows, match

_MORSE_STEEPNESS = 2.0  # 1/Å


def bond_parameters(job: Assignment) -> Rows:
    """Return the constant and the ideal length of every bond."""
    atoms = job.graph.bonds
    keys = np.column_stack([job.ring_sizes("bond", atoms), job.atom_class[atoms]])
    rows = match(atoms, keys, lambda key: job.ring_records("bond", key[0]).values(key[1:]), 2)
    for altered, record in job.overrides("bond", atoms):
        if record.indices[0] > record.indices[1]:
            rows.values[altered] = record.values
        else:
            record.line.warn("as in Tinker, this bond has no effect: give the lower atom first")
    return rows


def bond_terms(job: Assignment) -> Iterator[Part]:
    rows, keywords = job.shared(bond_parameters), job.keywords
    job.require("bond", rows)
    atoms, values, _ = job.weighted(rows, unit=keywords.real("bondunit", 1.0))
    stiffness, length = values.T
    if keywords.choice("bondtype", ("harmonic", "morse")) == "morse":
        depth = stiffness / _MORSE_STEEPNESS**2
        yield MorseBonds(
            atoms=atoms, depth=depth, steepness=np.full_like(depth, _MORSE_STEEPNESS), length=length
        )
    else:
        powers = keywords.anharmonic("bond", highest=4)
        yield Bonds(atoms=atoms, stiffness=stiffness, length=length, **powers)


def urey_bradley_terms(job: Assignment) -> Iterator[Part]:
    angles = job.graph.angles
    rows = match(angles, job.atom_class[angles], job.records("ureybrad").values, 2)
    rows = rows.where(rows.found)
    for altered, record in job.overrides("ureybrad", rows.atoms):
        rows.values[altered] = record.values
    ends = rows._replace(atoms=rows.atoms[:, [0, 2]])
    atoms, values, _ = job.weighted(ends, unit=job.keywords.real("ureyunit", 1.0))
    yield Bonds(
        atoms=atoms,
        stiffness=values[:, 0],
        length=values[:, 1],
        name="urey_bradley",
        **job.keywords.anharmonic("urey", highest=4),
    )
