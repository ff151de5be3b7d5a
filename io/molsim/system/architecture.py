"""The cross-links and the assemblies of an input's networks, hierarchies and brushes."""

from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Part
from colmol.engine.system.topology import fragments
from colmol.engine.terms.coarse.assemblies import Assemblies
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.branches import grafted_types, members_of, on_cores, read_generations
from colmol.io.molsim.system.networks import built_networks, network_types
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import type_numbers

_NO_LINKS = np.zeros((0, 2), np.int32)


def built_cross_links(
    source: InputFile,
    control: Control,
    particles: Particles,
    cell: Cell,
    read: Integers = _NO_LINKS,
) -> Integers:
    """Return the pairs of particles that were `read`, and then the others that the input joins."""
    links = [read]
    if control.start == "setconf":
        links += [each.links for each in built_networks(source, control, particles, cell)]
    for _, members, anchors in read_generations(source, particles):
        if anchors is not None:
            links.append(np.column_stack([anchors.ravel(), members[..., 0].ravel()]))
    pairs = np.vstack(links).astype(np.int32)
    key = pairs.min(axis=1).astype(np.int64) * len(particles.kind) + pairs.max(axis=1)
    return pairs[np.sort(np.unique(key, return_index=True)[1])]


def read_assemblies(source: InputFile, particles: Particles, cross_links: Integers) -> list[Part]:
    found = list(_networks(source, particles, cross_links))
    if generations := read_generations(source, particles):
        members = members_of(generations)
        if any(np.isin(members, each.atoms).any() for each in found):
            raise source.particle.error("ictgen", "these chains belong to a network")
        found.append(Assemblies.of(members, "hierarchy", generations[0].chains.label))
    if _moves_brushes(source):
        found.append(_brushes(source, particles, found))
    return [*found]


def _networks(
    source: InputFile, particles: Particles, cross_links: Integers
) -> Iterator[Assemblies]:
    """A network is all that hangs together with its nodes, in whatever order that was read."""
    if not (types := network_types(source)):
        return
    bonds = np.vstack([*(chains.runs(2) for chains in particles.chain_types), cross_links])
    piece, seen = fragments(len(particles.kind), bonds), np.zeros(0, np.int32)
    for node_type in dict.fromkeys(each.node_type for each in types):
        sharing = [each for each in types if each.node_type == node_type]
        pieces = np.setdiff1d(piece[particles.of_type(node_type)], seen)
        if len(pieces) != (wanted := sum(each.copies for each in sharing)):
            cause = (
                f"nnwnwt asks for {wanted} networks with nodes of type {node_type}, but the "
                f"cross-links of the start join these into {len(pieces)}; they come from "
                "txsetconf='network', from 'readfin' or from an earlier run"
            )
            raise source.particle.error("nnwt", cause)
        seen = np.append(seen, pieces)
        for each in sharing:
            own, pieces = pieces[: each.copies], pieces[each.copies :]
            atoms = np.flatnonzero(np.isin(piece, own)).astype(np.int32)
            yield Assemblies(
                atoms=atoms[np.argsort(piece[atoms], kind="stable")],
                length=np.bincount(piece)[own].astype(np.int32),
                kind=np.full(len(own), "network"),
                label=np.full(len(own), each.label),
            )


def _moves_brushes(source: InputFile) -> bool:
    """Nothing but these moves ties a brush to its core."""
    return source.system.text("txmethod").lower() == "mc" and any(
        source.group("nmlMC").real(name, number, default=0.0)
        for name in ("pbrush", "pbrushcl2")
        for number in type_numbers(source)
    )


def _brushes(source: InputFile, particles: Particles, others: list[Assemblies]) -> Assemblies:
    """A restart need not say how the brushes were built; then all chains are grafted."""
    bound = np.concatenate([_NO_LINKS[:, 0], *(each.atoms for each in others)])
    grafted = grafted_types(source, particles) or particles.chain_types
    rows = [on_cores(source, particles, x) for x in grafted if not np.isin(x.members, bound).any()]
    if not rows or np.isin(cores := particles.of_type(1), bound).any():
        group = source.group("nmlMC")
        name = "pbrush" if any(group.given("pbrush").values()) else "pbrushcl2"
        raise group.error(name, "there are no chains that could be grafted on particles of type 1")
    members = np.hstack([cores[:, None], *(x.reshape(len(cores), -1) for x in rows)])
    return Assemblies.of(members, "brush", particles.labels[0])
