"""From beads and polymers to numbered atoms, their topology, and the parts that join them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.base.validation import require_count
from colmol.engine.builders.beads.architectures import Brush
from colmol.engine.builders.beads.description import Bead, Chain, Spring, require_spring
from colmol.engine.builders.beads.templates import (
    MoleculeTemplate,
    Species,
    Subunit,
    names_of,
    template_of,
)
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Part
from colmol.engine.system.topology import Topology, fragments
from colmol.engine.terms import Angles, Bonds, Chains, FixedAtoms, Titration
from colmol.engine.terms.coarse.assemblies import Assemblies


class Assembly:
    """`atoms` has a row for each copy of a species, and `kind` indexes `names` and `beads`."""

    def __init__(
        self,
        beads: Mapping[str, Bead],
        contents: Mapping[Species, int],
        cross_links: Mapping[tuple[int, int], Spring],
        cell: Cell,
        generator: np.random.Generator,
    ) -> None:
        _check(beads, contents)
        self.names, self.beads = list(beads), list(beads.values())
        self.atoms: dict[Species, Integers] = {}
        self.templates: dict[Species, MoleculeTemplate] = {}
        kinds, n_atoms = [], 0
        for species, count in contents.items():
            template = template_of(species, cell)
            require_room_for_atoms(
                n_atoms + int(count) * sum(x.rows.size for x in template.subunits)
            )
            rows = np.hstack(
                [self._kinds(subunit, count, generator) for subunit in template.subunits]
            )
            if count:
                numbers = np.arange(n_atoms, n_atoms + rows.size, dtype=np.int32)
                self.atoms[species] = numbers.reshape(rows.shape)
                self.templates[species] = template
            kinds.append(rows.ravel())
            n_atoms += rows.size
        self.kind: Integers = np.concatenate(kinds).astype(np.int32)
        self.chains: dict[Chain, Integers] = {}
        for atoms, subunit in self._subunits():
            if isinstance(subunit.unit, Chain):
                rows = atoms[:, subunit.rows].reshape(-1, subunit.rows.shape[1])
                self.chains[subunit.unit] = np.vstack(
                    [self.chains.get(subunit.unit, rows[:0]), rows]
                )
        self.links = _links(cross_links, n_atoms)
        self._link_bonds = [
            self._link_bonds_of(atoms, subunit)
            for atoms, subunit in self._subunits()
            if len(subunit.links)
        ]

    def _kinds(self, subunit: Subunit, count: int, generator: np.random.Generator) -> Integers:
        sequence = [self.kind_of(name) for name in names_of(subunit.unit)]
        rows = np.tile(sequence, (count * len(subunit.rows), 1))
        if isinstance(subunit.unit, Chain) and subunit.unit.shuffle:
            rows = generator.permuted(rows, axis=1)
        return rows.reshape(count, subunit.rows.size)

    def _subunits(self) -> Iterator[tuple[Integers, Subunit]]:
        for species, template in self.templates.items():
            yield from ((self.atoms[species], subunit) for subunit in template.subunits)

    def _link_bonds_of(self, atoms: Integers, subunit: Subunit) -> Bonds:
        pairs, (stiffness, length) = atoms[:, subunit.links].reshape(-1, 2), subunit.link
        contact = self.by_atom("radius")[pairs].sum(axis=1) * (not subunit.exact)
        return Bonds(
            atoms=pairs,
            stiffness=np.full(len(pairs), stiffness),
            length=np.maximum(length, contact),
            name="crosslink",
        )

    def kind_of(self, name: str) -> int:
        if name not in self.names:
            require_choice("the bead", str(name), self.names)
        return self.names.index(name)

    def by_atom(self, attribute: str) -> Floats:
        values: Floats = np.array([getattr(bead, attribute) for bead in self.beads], float)
        return values[self.kind]

    def topology(self) -> Topology:
        bonds = np.vstack(
            [
                *(_consecutive(rows, 2) for rows in self.chains.values()),
                *(x.atoms for x in (*self._link_bonds, self.links)),
            ]
        )
        molecule = fragments(len(self.kind), bonds)
        labels = [key if isinstance(key, str) else key.name for key in self.atoms]
        label = np.repeat(labels, [rows.size for rows in self.atoms.values()])
        first_atom = np.unique(molecule, return_index=True)[1]
        return Topology(
            name=np.array(self.names)[self.kind],
            type=self.kind,
            mass=self.by_atom("mass"),
            charge=self.by_atom("charge"),
            bonds=bonds,
            molecule=molecule,
            molecule_type=label[first_atom[molecule]],
        )

    def parts(self) -> Iterator[Part]:
        """Yield the bonded terms, the chains and what they form, and the titration."""
        for chain, rows in self.chains.items():
            yield _harmonic_bonds(
                _consecutive(rows, 2), [chain.bond] * (rows.size - len(rows)), "bond"
            )
            if chain.angle is not None and len(triples := _consecutive(rows, 3)):
                stiffness, angle = np.full((len(triples), 2), chain.angle, float).T
                yield Angles(atoms=triples, stiffness=stiffness, angle=angle * (math.pi / 180))
        yield from self._link_bonds
        if len(self.links.atoms):
            yield self.links
        if self.chains:
            counts = [len(rows) for rows in self.chains.values()]
            yield Chains(
                atoms=np.concatenate([rows.ravel() for rows in self.chains.values()]),
                length=np.repeat([len(chain.sequence) for chain in self.chains], counts),
                label=np.repeat([chain.name for chain in self.chains], counts),
            )
        for species, rows in self.atoms.items():
            if isinstance(species, Brush):
                yield FixedAtoms(atoms=rows[:, 0])
            elif (kind := self.templates[species].kind) and not isinstance(species, str):
                yield Assemblies.of(rows, kind, species.name)
        pk = self.by_atom("pk")
        if len(sites := np.flatnonzero(~np.isnan(pk)).astype(np.int32)):
            yield Titration(sites=sites, pk=pk[sites], partner=self._partners()[sites])

    def _partners(self) -> Integers:
        partner = np.full(len(self.kind), -1, np.int32)
        for name in dict.fromkeys(bead.counterion for bead in self.beads if bead.counterion):
            ion = self.beads[self.kind_of(name)]
            owners = [kind for kind, bead in enumerate(self.beads) if bead.counterion == name]
            for kind in owners:
                if ion.pk is not None or ion.charge != -self.beads[kind].charge:
                    raise InputError(
                        f"'{name}' is the counterion of '{self.names[kind]}', so it needs the "
                        f"charge {-self.beads[kind].charge:g} and no pk"
                    )
            sites = np.flatnonzero(np.isin(self.kind, owners))
            ions = np.ravel(self.atoms.get(name, ()))
            if len(ions) < len(sites):
                raise InputError(
                    f"{len(sites)} titrating beads each need a free '{name}' as their counterion, "
                    f"but there are {len(ions)}"
                )
            partner[sites] = ions[: len(sites)]
        return partner


def _check(beads: Mapping[str, Bead], contents: Mapping[Species, int]) -> None:
    if not isinstance(beads, Mapping) or not all(
        name and isinstance(name, str) and isinstance(bead, Bead) for name, bead in beads.items()
    ):
        raise InputError("beads must map names to kinds of beads, as {'A': Bead(radius=2)}")
    if not isinstance(contents, Mapping) or not all(isinstance(key, Species) for key in contents):
        raise InputError("contents must map chains and names of beads to counts, as {'A': 100}")
    for species, count in contents.items():
        require_count(f"contents[{species!r}]", count, 0, 2**31 - 1)
        if count > 1 and getattr(species, "cells", None):
            raise InputError(f"one periodic network fills the cell, so there cannot be {count}")
    if not any(contents.values()):
        raise InputError("there are no beads to build a system of")
    labels = [key if isinstance(key, str) else key.name for key in contents]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"two of the contents are called '{twice[0]}'; give each chain a name")


def _links(cross_links: Mapping[tuple[int, int], Spring], n_atoms: int) -> Bonds:
    if not isinstance(cross_links, Mapping):
        raise InputError("cross_links must map pairs of indices to bonds, as {(0, 9): (k, length)}")
    for pair, spring in cross_links.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"a cross-link joins the indices of two beads, not {pair!r}")
        for index in pair:
            require_count("an index in cross_links", index, 0, n_atoms - 1)
        if pair[::-1] in cross_links:
            raise InputError(f"the cross-link {pair} is given twice")
        require_spring(f"cross_links[{pair}]", spring)
    pairs = np.array(list(cross_links), np.int32).reshape(-1, 2)
    return _harmonic_bonds(pairs, list(cross_links.values()), "crosslink")


def _harmonic_bonds(pairs: Integers, springs: list[Spring], name: str) -> Bonds:
    stiffness, length = np.array(springs, float).reshape(-1, 2).T
    return Bonds(atoms=pairs, stiffness=stiffness, length=length, name=name)


def _consecutive(rows: Integers, length: int) -> Integers:
    """Return all runs of so many consecutive beads."""
    count = rows.shape[1] - length + 1
    return np.column_stack([rows[:, k : k + count].ravel() for k in range(length)])
