"""The beads of one copy of a species, numbered from 0, and how they are joined."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_ATOMS, require_at_most
from colmol.engine.builders.beads.architectures import Branched, Brush, Network
from colmol.engine.builders.beads.description import Chain, Spring
from colmol.engine.builders.beads.networks import finite_network, periodic_network
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

Species = str | Chain | Network | Branched | Brush

_NO_LINKS = np.zeros((0, 2), np.int32)


class Subunit(NamedTuple):
    """A row of beads for each copy of a chain or of one bead. `links` has pairs of an earlier bead
    and one of these. They are tied by `link`, or if that is not `exact`, no closer than contact."""

    unit: Chain | str
    rows: Integers
    links: Integers = _NO_LINKS
    link: Spring = (0.0, 0.0)
    exact: bool = True


class MoleculeTemplate(NamedTuple):
    """`kind` is that of a finite assembly, and a network has `places`."""

    subunits: list[Subunit]
    kind: str | None = None
    places: Floats | None = None


def names_of(unit: Chain | str) -> tuple[str, ...]:
    return tuple(unit.sequence) if isinstance(unit, Chain) else (unit,)


def start_length(bond: Spring) -> float:
    """A spring with no length at rest must not put two beads in one place."""
    return bond[1] or math.sqrt(1 / (bond[0] or 1))


def template_of(species: Species, cell: Cell) -> MoleculeTemplate:
    if isinstance(species, Network):
        return _network(species, cell)
    if isinstance(species, Branched):
        return _branched(species)
    if isinstance(species, Brush) and cell.shape != "slab":
        raise InputError(f"a Brush needs the wall of a Cell.slab, not {cell}")
    unit = species.chain if isinstance(species, Brush) else species
    return MoleculeTemplate([Subunit(unit, _rows(unit, 1, 0))])


def _network(network: Network, cell: Cell) -> MoleculeTemplate:
    strand, n_beads = network.strand, len(network.strand.sequence)
    if network.radius is None:
        diamond = periodic_network(n_beads, [network.cells or 1] * 3, cell)
    else:
        diamond = finite_network(n_beads, start_length(strand.bond), network.radius)
    nodes = _rows(network.node, len(diamond.nodes), 0)
    strands = _rows(strand, len(diamond.strands), len(nodes))
    links, link = diamond.links(nodes.ravel(), strands), network.link
    subunits = [
        Subunit(network.node, nodes),
        Subunit(strand, strands, links, link or strand.bond, bool(link)),
    ]
    return MoleculeTemplate(subunits, None if network.radius is None else "network", diamond.places)


def _branched(polymer: Branched) -> MoleculeTemplate:
    subunits = [Subunit(polymer.stem, _rows(polymer.stem, 1, 0))]
    part: Chain | Branched = polymer
    while isinstance(part, Branched):
        anchors, link, part = subunits[-1].rows[:, list(part.at)].ravel(), part.link, part.branch
        unit = part.stem if isinstance(part, Branched) else part
        rows = _rows(unit, len(anchors), int(subunits[-1].rows[-1, -1]) + 1)
        links = np.column_stack([anchors, rows[:, 0]])
        subunits.append(Subunit(unit, rows, links, link or _first_bond(part), bool(link)))
    return MoleculeTemplate(subunits, "hierarchy")


def _first_bond(part: Chain | Branched) -> Spring:
    if isinstance(part, Chain):
        return part.bond
    return _first_bond(part.stem if isinstance(part.stem, Chain) else part.branch)


def _rows(unit: Chain | str, count: int, first: int) -> Integers:
    end = first + count * len(names_of(unit))
    require_at_most("beads in one polymer", end, MOST_ATOMS)
    return np.arange(first, end, dtype=np.int32).reshape(count, -1)
