"""The particles of an input, and the chains that they form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.builders.beads import sequences
from colmol.engine.system.subsets import SomeTable, take_atoms
from colmol.engine.system.topology import Topology
from colmol.engine.terms import Chains, Titration
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.sites import (
    AtomTypes,
    Shape,
    Sites,
    atom_type_numbers,
    read_shapes,
    type_numbers,
)
from colmol.io.text.scanning import atoms_that_fit

_MOST_TYPES = 200
_SEQUENCES = ("block", "regular", "random", "repeating", "sequence")


@dataclass(frozen=True, eq=False)
class ChainType:
    """`members` has a row of particles for each chain. `number` counts from 1."""

    number: int
    label: str
    members: Integers
    shuffled: bool

    def runs(self, length: int) -> Integers:
        """Return each run of so many consecutive particles, as a row."""
        starts = np.arange(max(self.members.shape[1] - length + 1, 0))
        return self.members[:, starts[:, None] + np.arange(length)].reshape(-1, length)


@dataclass(frozen=True, eq=False)
class Particles:
    """Particles, numbered by type. `counts`, `labels` and `shapes` are by type, from 0."""

    counts: Integers
    labels: Sequence[str]
    atom_types: AtomTypes
    shapes: Sequence[Shape]
    chain_types: Sequence[ChainType]

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.atom_types, self.shapes, self.counts)

    @cached_property
    def radius(self) -> Floats:
        """By type, the largest sphere about the centre that lies within one hard atom."""
        reach = (
            self.atom_types.radius[x.kind] - np.linalg.norm(x.offset, axis=1) for x in self.shapes
        )
        return np.array([max(each.max(), 0.0) for each in reach])

    @cached_property
    def leader(self) -> Integers:
        """The first atom of each particle."""
        return np.searchsorted(self.sites.particle, np.arange(len(self.kind))).astype(np.int32)

    @cached_property
    def kind(self) -> Integers:
        """The type of each particle, from 0."""
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    def of_type(self, number: int) -> Integers:
        """Return the particles of the type that has this number in the input."""
        first = self.counts[: number - 1].sum()
        return np.arange(first, first + self.counts[number - 1], dtype=np.int32)

    def topology(self, cross_links: Integers) -> Topology:
        labels = [*self.labels, *(chains.label for chains in self.chain_types)]
        label, leader = self.kind.copy(), np.arange(len(self.kind))
        for index, chains in enumerate(self.chain_types, len(self.labels)):
            label[chains.members] = index
            leader[chains.members] = chains.members.min(axis=1, keepdims=True)
        sites = self.sites
        bonds = np.concatenate([*(chains.runs(2) for chains in self.chain_types), cross_links])
        return Topology(
            name=sites.types.name[sites.kind],
            type=sites.kind + 1,
            mass=sites.mass,
            charge=sites.charge,
            bonds=self.leader[bonds],
            molecule=np.unique(leader, return_inverse=True)[1].astype(np.int32)[sites.particle],
            molecule_type=np.array(labels)[label][sites.particle],
        )

    def on_atoms(self, table: SomeTable) -> SomeTable:
        """Make a table that speaks of particles speak of atoms: its rows name their first ones."""
        if not self.sites.several:
            return table
        return take_atoms(table, self.sites.particle, len(self.kind))

    def chains(self) -> list[Chains]:
        if not (types := self.chain_types):
            return []
        repeats = [len(chains.members) for chains in types]
        part = Chains(
            atoms=np.concatenate([chains.members.ravel() for chains in types]),
            length=np.repeat([chains.members.shape[1] for chains in types], repeats),
            label=np.repeat([chains.label for chains in types], repeats),
        )
        return [part]


def read_particles(source: InputFile, control: Control) -> Particles:
    group, numbers = source.particle, type_numbers(source)
    counts = np.array([group.count("nppt", x) for x in numbers])
    total, most = sum(counts.tolist()), atoms_that_fit()
    if not 1 <= total <= most:
        raise group.error("nppt", f"there must be 1 to {most:,} particles, not {total:,}")
    labels = [group.text("txpt", x, default="") or f"particle{x}" for x in numbers]
    chain_types = _chain_types(source, counts, control.seed)
    kind = np.repeat(np.arange(len(counts)), counts)
    bonded = {int(k) for chains in chain_types for k in kind[chains.members[0]]}
    if group.flag("lclink"):
        bonded = set(range(len(counts)))
    atom_types, shapes = read_shapes(source, control, labels, counts, bonded)
    return Particles(counts, labels, atom_types, shapes, chain_types)


def titration(source: InputFile, particles: Particles) -> Titration:
    group, numbers = source.particle, atom_type_numbers(source)
    weak = [number for number in numbers if group.flag("latweakcharge", number)]
    kind = particles.sites.kind + 1
    if not np.isin(kind, weak).any():
        raise group.error("latweakcharge", "txelec='weakcharge' needs a particle that titrates")
    sites, pk, partners, taken = [], [], [], dict.fromkeys(numbers, 0)
    for number in weak:
        if not particles.atom_types.charge[number - 1]:
            raise group.error("zat", "a weak charge needs the charge of its ionized state", number)
        own = np.flatnonzero(kind == number)
        partner = np.full(len(own), -1)
        other = group.integer("jatweakcharge", number, default=0, lowest=0, highest=len(numbers))
        if other in weak:
            raise group.error("jatweakcharge", f"the type {other} titrates by itself", number)
        if other:
            partner = np.flatnonzero(kind == other)[taken[other] :][: len(own)]
            taken[other] += len(own)
            if len(partner) < len(own):
                cause = f"{len(own)} weak charges have only {len(partner)} counterions"
                raise group.error("jatweakcharge", cause, number)
        sites.append(own)
        partners.append(partner)
        pk.append(np.full(len(own), group.real("pK", number, default=0.0)))
    return Titration(
        sites=np.concatenate(sites), pk=np.concatenate(pk), partner=np.concatenate(partners)
    )


def _chain_types(source: InputFile, counts: Integers, seed: int) -> list[ChainType]:
    group, types = source.particle, type_numbers(source)
    numbers = range(1, group.integer("nct", default=0, lowest=0, highest=_MOST_TYPES) + 1)
    n_chains = {number: group.count("ncct", number) for number in numbers}
    beads = {
        number: [group.integer("npptct", x, number, default=0, lowest=0) for x in types]
        for number in numbers
    }
    used = [number for number in numbers if n_chains[number]]
    for kind, count in enumerate(counts.tolist()):
        needed = sum(n_chains[number] * beads[number][kind] for number in used)
        cause = f"ncct × npptct puts {needed} particles of this type into chains"
        if needed > count:
            raise group.error("nppt", f"{cause}, but there are only {count}", kind + 1)
        if 0 < needed < count:
            group.warn("nppt", f"{cause}; the other {count - needed} are free", kind + 1)
    generator, rows, rules = np.random.default_rng(seed), [], []
    for number in used:
        if not any(beads[number]):
            raise group.error("npptct", f"the chains of type {number} have no particles", 1, number)
        rules.append(group.choice("txcopolymer", number, among=_SEQUENCES, default="block"))
        if rules[-1] == "random":
            chains = range(n_chains[number])
            rows.append(
                np.array([sequences.random_sequence(beads[number], generator) for _ in chains])
            )
        else:
            rows.append(np.tile(_sequence(source, rules[-1], number, beads), (n_chains[number], 1)))
    return [
        ChainType(x, group.text("txct", x, default="") or f"chain{x}", members, rule == "random")
        for x, members, rule in zip(used, sequences.chain_members(counts, rows), rules, strict=True)
    ]


def _sequence(source: InputFile, rule: str, number: int, beads: dict[int, list[int]]) -> Integers:
    own = beads[number]
    if rule == "block":
        return sequences.block_sequence(own)
    if rule == "regular":
        return sequences.regular_sequence(own)
    if rule == "sequence":
        group = source.group("nmlCopolymerSequence", rows=max(map(sum, beads.values())))
        types = [
            group.integer("iptsegct", place, number, lowest=1, highest=len(own)) - 1
            for place in range(1, sum(own) + 1)
        ]
        with group.blaming("iptsegct", 1, number):
            return sequences.given_sequence(own, types)
    n_blocks = source.particle.integer("nblockict", number, lowest=1)
    most = max(source.particle.integer("nblockict", other, default=0) for other in beads)
    group = source.group("nmlRepeating", rows=most)
    blocks = [
        (
            group.integer("rep_iblock_ict%pt", block, number, lowest=1, highest=len(own)) - 1,
            group.count("rep_iblock_ict%np", block, number),
        )
        for block in range(1, n_blocks + 1)
    ]
    with group.blaming("rep_iblock_ict%pt", 1, number):
        return sequences.repeating_sequence(own, blocks)
