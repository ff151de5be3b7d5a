"""Torsion-torsion maps, CHARMM's and Amber's CMAP among them."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.model import Part
from colmol.engine.terms import TorsionMap
from colmol.io.tinker.assignment import Assignment, match
from colmol.io.tinker.keys.records import Indices, Record
from colmol.io.tinker.terms.residues import residue_name


def torsion_map_terms(job: Assignment) -> Iterator[Part]:
    if not (records := job.records("tortors")):
        return
    paths = job.graph.chains(5)
    paths = paths[np.isin(job.atom_class[paths[:, 2]], [x.indices[2] for x in records.by_class])]
    tags, residue = _residues(job, paths)

    def choose(key: Indices) -> tuple[float, ...] | None:
        classes = key[1:]
        record = records.first(classes, classes[::-1], tag=tags[key[0]])
        record = record or records.first(classes, classes[::-1])
        return None if record is None else (record.rank, record.indices != classes)

    rows = match(paths, np.column_stack([residue, job.atom_class[paths]]), choose, 2)
    weight = job.selection.weight(paths) * job.keywords.real("tortorunit", 1.0)
    rank, backwards = rows.values.astype(int).T
    paths = np.where(backwards[:, None], paths[:, ::-1], paths)
    counted = rows.found & (weight != 0)
    for used in np.unique(rank[counted]):
        record, chosen = records.by_class[used], counted & (rank == used)
        first_angle, second_angle, energy = _grid(record)
        try:
            yield TorsionMap(
                atoms=np.column_stack([paths[chosen], _hand_atoms(job, paths[chosen])]),
                first_angle=np.radians(first_angle),
                second_angle=np.radians(second_angle),
                energy=energy,
                weight=weight[chosen],
            )
        except InputError as cause:
            raise record.line.error(str(cause)) from None


def _residues(job: Assignment, paths: Integers) -> tuple[list[str], Integers]:
    """Return the residue names that records use, and which of them is each path's; 0 is none."""
    tagged = [record for record in job.records("tortors").by_class if record.tag]
    tags = ["", *dict.fromkeys(record.tag for record in tagged)]
    residue, element = np.zeros(len(paths), np.int32), job.topology.element
    backbone = (element[paths[:, 2]] == 6) & (np.sort(element[paths[:, 1::2]]) == (6, 7)).all(1)
    wanted = np.isin(job.atom_class[paths[:, [0, 4]]], [x.indices[::4] for x in tagged]).all(1)
    for row in np.flatnonzero(backbone & wanted):
        name = residue_name(job.graph, element, paths[row, 1:4].tolist())
        residue[row] = tags.index(name) if name in tags else 0
    return tags, residue


def _hand_atoms(job: Assignment, paths: Integers) -> Integers:
    """Return the neighbour of each middle atom that decides its hand, or else that atom itself."""
    hand = paths[:, 2].copy()
    rows = np.flatnonzero(job.graph.degree[hand] == 4)
    first, second = job.graph.other_neighbours(paths[rows][:, [2, 1, 3]], 4).T
    element, atom_type = job.topology.element, job.topology.type
    lead = element[first] - element[second]
    lead = np.where(lead == 0, atom_type[first] - atom_type[second], lead)
    hand[rows] = np.select([lead > 0, lead < 0], [first, second], hand[rows])
    return hand


def _grid(record: Record) -> tuple[Floats, Floats, Floats]:
    n_first, n_second = record.line.integers(2, skip=5)
    wanted = 3 * n_first * n_second
    numbers: list[float] = []
    for number, text in record.line.continuation:
        if len(numbers) < wanted:
            numbers += dataclasses.replace(record.line, text=text, number=number).reals(3, 9)
    if len(numbers) != wanted or min(n_first, n_second) < 2:
        raise record.line.error(
            f"a grid of {n_first} × {n_second} points is announced, but {len(numbers) // 3} follow"
        )
    first, second, values = np.reshape(numbers, (-1, 3)).T
    first_angle, row = np.unique(first, return_inverse=True)
    second_angle, place = np.unique(second, return_inverse=True)
    energy = np.full((len(first_angle), len(second_angle)), np.nan)
    energy[row, place] = values
    if energy.shape != (n_first, n_second) or np.isnan(energy).any():
        raise record.line.error(f"its points do not form a grid of {n_first} × {n_second}")
    return first_angle, second_angle, energy
