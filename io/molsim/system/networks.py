"""The finite and periodic networks of an input."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.builders.beads.networks import Diamond, finite_network, periodic_network
from colmol.engine.system.cell import Cell
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.particles import ChainType, Particles
from colmol.io.molsim.system.sites import type_numbers
from colmol.io.molsim.terms.bonded import read_spring

_AXES = (1, 2, 3)
_MOST_TYPES = 200


class NetworkType(NamedTuple):
    """`number` and `node_type` count from 1."""

    number: int
    label: str
    copies: int
    node_type: int


class BuiltNetworks(NamedTuple):
    """Copies of one network: their `nodes` by copy, and `strands` by copy, strand and bead."""

    diamond: Diamond
    node_type: int
    nodes: Integers
    strands: Integers
    at_random: bool

    @property
    def members(self) -> Integers:
        """A row for each copy, in the order of the diamond's places."""
        return np.hstack([self.nodes, self.strands.reshape(len(self.nodes), -1)])

    @property
    def links(self) -> Integers:
        return np.vstack(list(map(self.diamond.links, self.nodes, self.strands)))


def network_types(source: InputFile) -> list[NetworkType]:
    count = source.particle.integer("nnwt", default=0, lowest=0, highest=_MOST_TYPES)
    if not count:
        return []
    require_cross_links(source, "a network")
    group, n_types = _network_group(source), len(type_numbers(source))
    return [
        NetworkType(
            number,
            group.text("txnwt", number, default="") or f"network{number}",
            copies,
            group.integer("iptclnwt", number, lowest=1, highest=n_types),
        )
        for number in range(1, count + 1)
        if (copies := group.count("nnwnwt", number))
    ]


def require_cross_links(source: InputFile, what: str) -> None:
    if not source.particle.flag("lclink"):
        raise source.particle.error("lclink", f"{what} needs lclink=.true.")


def start_methods(source: InputFile, particles: Particles) -> dict[int, str]:
    """Return `txsetconf` for each type that has particles, unless the user's code has that name."""
    group = source.group("nmlSetConfiguration", optional=True)
    present = (number for number in type_numbers(source) if particles.counts[number - 1])
    words = {number: group.text("txsetconf", number, default="").lower() for number in present}
    return {number: "" if word in source.user.starts else word for number, word in words.items()}


def built_networks(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> list[BuiltNetworks]:
    """Return the networks that txstart='setconf' makes."""
    methods = set(start_methods(source, particles).values())
    built = _finite(source, control, particles) if "network" in methods else []
    if "periodicnetwork" in methods:
        built.append(_periodic(source, particles, cell))
        if any(np.intersect1d(x.members, built[-1].members).size for x in built[:-1]):
            cause = "the periodic network needs nodes and strands of its own"
            raise source.group("nmlSetConfiguration").error("iptnode", cause)
    return built


def _finite(source: InputFile, control: Control, particles: Particles) -> list[BuiltNetworks]:
    if not (types := network_types(source)):
        cause = "txsetconf='network' needs nnwt, and nnwnwt of &nmlNetworkConfiguration, from 1 up"
        raise source.particle.error("nnwt", cause)
    setconf, strand_types = source.group("nmlSetConfiguration"), []
    diamonds, n_nodes, n_strands = [], Counter[int](), Counter[int]()
    for each in types:
        strands, diamond = _cropped(source, control, particles, each)
        strand_types.append(strands)
        diamonds.append(diamond)
        n_nodes[each.node_type] += each.copies * len(diamond.nodes)
        n_strands[strands.number] += each.copies * len(diamond.strands)
    built, used_nodes, used_strands = [], Counter[int](), Counter[int]()
    for each, strands, diamond in zip(types, strand_types, diamonds, strict=True):
        cause = (
            f"rnwt({each.number}) makes a network of {len(diamond.nodes)} nodes and "
            f"{len(diamond.strands)} strands, and there {'is' if each.copies == 1 else 'are'} "
            f"{each.copies}"
        )
        needed = n_nodes[each.node_type], n_strands[strands.number]
        _require_counts(source, particles, each.node_type, strands, needed, cause)
        index = strands.number, each.number
        if _network_group(source).integer("ncctnwt", *index) != len(diamond.strands):
            cause += f"; so this must be {len(diamond.strands)}"
            raise _network_group(source).error("ncctnwt", cause, *index)
        place = setconf.choice(
            "txoriginnwt", each.number, among=("origin", "random"), default="random"
        )
        if place == "origin" and each.copies > 1:
            cause = f"'origin' places one network, but nnwnwt is {each.copies}"
            raise setconf.error("txoriginnwt", cause, each.number)
        nodes = particles.of_type(each.node_type)[used_nodes[each.node_type] :]
        nodes = nodes[: each.copies * len(diamond.nodes)].reshape(each.copies, -1)
        rows = strands.members[used_strands[strands.number] :][: each.copies * len(diamond.strands)]
        used_nodes[each.node_type] += nodes.size
        used_strands[strands.number] += len(rows)
        rows = rows.reshape(each.copies, len(diamond.strands), -1)
        built.append(BuiltNetworks(diamond, each.node_type, nodes, rows, place == "random"))
    return built


def _cropped(
    source: InputFile, control: Control, particles: Particles, network: NetworkType
) -> tuple[ChainType, Diamond]:
    group, setconf = _network_group(source), source.group("nmlSetConfiguration")
    number = network.number
    group.choice("txtoponwt", number, among=("default",), default="default")
    own = [
        x for x in particles.chain_types if group.integer("ncctnwt", x.number, number, default=0)
    ]
    if len(own) != 1:
        cause = f"the strands of a network are of one type of chain, but {len(own)} have a count"
        raise group.error("ncctnwt", cause, own[-1].number if own else 1, number)
    spacing = read_spring(source, control.scales, "bond", own[0].number).rest
    radius = setconf.real("rnwt", number, default=10.0, lowest=0) * control.scales.length
    shift = [setconf.real("shiftnwt", axis, number, default=0.0) for axis in _AXES]
    with setconf.blaming("rnwt", number, advice=" (see also bond%eq)"):
        return own[0], finite_network(own[0].members.shape[1], spacing, radius, shift)


def _periodic(source: InputFile, particles: Particles, cell: Cell) -> BuiltNetworks:
    require_cross_links(source, "a network")
    group = source.group("nmlSetConfiguration")
    node_type = group.integer("iptnode", lowest=1, highest=len(particles.counts))
    number = group.integer("ictstrand", lowest=1)
    if (strands := next((x for x in particles.chain_types if x.number == number), None)) is None:
        raise group.error("ictstrand", f"there are no chains of type {number}")
    divisions = [group.integer("nucell", axis, node_type, lowest=1) for axis in _AXES]
    n_cells = math.prod(divisions)
    cause = f"nucell makes {n_cells} × 8 nodes and {n_cells} × 16 strands"
    _require_counts(source, particles, node_type, strands, (8 * n_cells, 16 * n_cells), cause)
    with group.blaming("txsetconf", node_type):
        diamond = periodic_network(strands.members.shape[1], divisions, cell)
    shift = [group.real("roshift", axis, node_type, default=0.0) for axis in _AXES]
    step = shift * cell.lengths / divisions
    diamond = Diamond(diamond.nodes + step, diamond.strands + step, diamond.ends)
    nodes = particles.of_type(node_type)
    return BuiltNetworks(diamond, node_type, nodes[None], strands.members[None], False)


def _require_counts(
    source: InputFile,
    particles: Particles,
    node_type: int,
    strands: ChainType,
    needed: tuple[int, int],
    cause: str,
) -> None:
    """`needed` holds the numbers of nodes and of strands."""
    group = source.particle
    if any(node_type - 1 in particles.kind[x.members[0]] for x in particles.chain_types):
        raise group.error("npptct", f"type {node_type} forms nodes, so it cannot be in chains")
    found = int(particles.counts[node_type - 1]), len(strands.members)
    if found == needed:
        return
    fitting = [f"nppt({node_type}) = {needed[0]}", f"ncct({strands.number}) = {needed[1]}"]
    for kind, each in enumerate(np.bincount(particles.kind[strands.members[0]]).tolist()):
        if each:
            total = particles.counts[kind] + each * (needed[1] - found[1])
            fitting.append(f"nppt({kind + 1}) = {total}")
    cause += (
        f"; that needs {', '.join(fitting)}, but there are {found[0]} nodes and {found[1]} chains"
    )
    if found[0] != needed[0]:
        raise group.error("nppt", cause, node_type)
    raise group.error("ncct", cause, strands.number)


def _network_group(source: InputFile) -> Group:
    rows = source.particle.integer("nct", default=0)
    return source.group("nmlNetworkConfiguration", rows=max(rows, 1))
