"""Starts for chains that hang from something: other chains, a plane or spheres."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.builders.beads.lattices import Region, spanned
from colmol.engine.builders.beads.networks import random_orthogonal_matrix
from colmol.engine.builders.beads.packing import JUST_APART, Packing
from colmol.engine.errors import InputError

_TRIALS = 100
_COILED_TRIALS = 3
_STRAIGHTEST = 175.0  # degrees
_TRIALS_FOR_GRAFT = 10_000


class Generation(NamedTuple):
    """`chains` holds atoms by structure, chain and bead, and `anchors` the atom that each chain
    hangs from, a `link_length` away. The first generation has none."""

    chains: Integers
    anchors: Integers | None
    bond_length: float
    least_angle: float
    link_length: float


def grow_hierarchies(
    packing: Packing, generations: Sequence[Generation], region: Region | None
) -> None:
    """Grow each structure outwards, from its first bead if that has a place already.

    One that is too crowded for coils is tried again with straighter chains.
    """
    roots = generations[0].chains[:, 0, 0]
    for number, rooted in enumerate(packing.has_place(roots).tolist()):
        atoms = np.concatenate([each.chains[number].ravel() for each in generations])
        for trial in range(_TRIALS):
            stiffening = (trial - _COILED_TRIALS) % 10 / 9 if trial > _COILED_TRIALS else 0.0
            try:
                for each in generations:
                    _grow_generation(packing, each, number, region, stiffening)
                break
            except InputError:
                packing.take_back(atoms[int(rooted) :])
        else:
            raise InputError(
                f"only {number} of {len(roots)} branched polymers could be placed: their branches "
                "are too crowded, or the space is too full"
            )


def _grow_generation(
    packing: Packing, generation: Generation, number: int, region: Region | None, stiffening: float
) -> None:
    chains, bond, least_angle = generation.chains[number], *generation[2:4]
    least_angle += stiffening * max(_STRAIGHTEST - least_angle, 0)
    if generation.anchors is None:
        rooted = bool(packing.has_place(chains[:, 0]).all())
        packing.grow(chains, bond, least_angle, region, rooted=rooted, hasty=True)
        return
    # All first beads go first, since a chain could bury the anchor of the next.
    anchors = generation.anchors[number]
    packing.grow(chains[:, :1], generation.link_length, anchors=anchors, hasty=True)
    if stiffening:
        outwards = packing.position[chains[:, 0]] - packing.position[anchors]
        chains = _straight_where_possible(packing, chains, outwards, bond)
    packing.grow(chains, bond, least_angle, rooted=True, hasty=True)


def graft_on_plane(packing: Packing, chains: Integers, region: Region | None) -> None:
    """Put the first beads at random on the floor of the region, or else of the cell."""
    cell = packing.cell
    low, edges = spanned(cell, region)
    floor = low[2] if cell.periodic_axes[2] else max(low[2], -cell.lengths[2] / 2)
    high = low + edges.sum(axis=0)
    packing.scatter(chains[:, 0], ([*low[:2], floor], [*high[:2], floor]))


def graft_on_spheres(packing: Packing, chains: Integers, cores: Integers, *, regular: bool) -> None:
    """Let the first beads touch the cores, which have a row of `chains` each."""
    generator = packing.generator
    for core, firsts in zip(cores.tolist(), chains[..., 0], strict=True):
        distance = (packing.radius[core] + packing.radius[firsts, None]) * JUST_APART
        centre, count = packing.position[core], len(firsts)
        if regular:
            turned = (
                _spiral(count) @ random_orthogonal_matrix(generator) for _ in range(10 * _TRIALS)
            )
            fits = any(packing.fit(firsts, centre + distance * ways) for ways in turned)
        else:
            fits = all(
                any(
                    packing.fit(atom, centre + apart * _unit(generator.normal(size=3)))
                    for _ in range(_TRIALS_FOR_GRAFT)
                )
                for atom, apart in zip(firsts, distance, strict=True)
            )
        if not fits:
            raise InputError(f"there is no room for {count} chains on particle {core + 1}")


def raise_chains(
    packing: Packing, chains: Integers, ways: Floats, bond_length: float, least_angle: float
) -> None:
    """Lead chains straight along `ways` from their first beads, or at random where that fails."""
    left = _straight_where_possible(packing, chains, ways, bond_length)
    packing.grow(left, bond_length, least_angle, rooted=True)


def _straight_where_possible(
    packing: Packing, chains: Integers, ways: Floats, bond_length: float
) -> Integers:
    """Return the chains for which there is no room."""
    contact = packing.radius[chains[:, 1:]] + packing.radius[chains[:, :-1]]
    distance = np.maximum(bond_length, contact * JUST_APART).cumsum(axis=1)
    places = packing.position[chains[:, :1]] + distance[..., None] * _unit(ways)[..., None, :]
    return chains[[not packing.fit(row[1:], at) for row, at in zip(chains, places, strict=True)]]


def _spiral(count: int) -> Floats:
    """Return evenly spread unit vectors: Fibonacci's lattice."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn, radius = math.pi * (3 - math.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])


def _unit(vectors: Floats) -> Floats:
    """A vector without length becomes the z axis."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(length > 0, vectors / np.where(length > 0, length, 1), [0.0, 0.0, 1.0])
