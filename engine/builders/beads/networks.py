"""Networks whose nodes lie on a diamond lattice, with a straight strand between each two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_NODES
from colmol.engine.builders.beads.lattices import BASES, Region, spanned
from colmol.engine.builders.beads.packing import Packing
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

# In quarters of a unit cell, from a node of the first sublattice to its neighbours.
_BOND_VECTORS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_BASIS = np.rint(4 * BASES["diamond"]).astype(int)
_TRIALS = 1000
_UNROTATED_TRIALS = 100


class Diamond(NamedTuple):
    """Places, and the nodes at the two `ends` of each strand, -1 where it dangles.

    Every strand runs from the sublattice of the unit cell's corner to the other one.
    """

    nodes: Floats
    strands: Floats
    ends: Integers

    @property
    def places(self) -> Floats:
        """Those of the nodes, and then those of each strand."""
        return np.vstack([self.nodes, self.strands.reshape(-1, 3)])

    def links(self, nodes: Integers, strands: Integers) -> Integers:
        """Return the cross-links, given the atoms of the nodes and a row for each strand."""
        held = self.ends >= 0
        return np.column_stack([nodes[self.ends[held]], strands[:, [0, -1]][held]])


def unit_cell_edge(n_beads: int, spacing: float) -> float:
    return 4 * (n_beads + 1) * spacing / math.sqrt(3)


def finite_network(n_beads: int, spacing: float, radius: float, shift: ArrayLike = 0.0) -> Diamond:
    """Keep the nodes within a radius of the origin, each with four strands of `n_beads`.

    The origin lies at `shift` in the unit cell, whose corner is a node.
    """
    if not spacing > 0:
        raise InputError("the bonds of a network need a length above 0")
    quarter = unit_cell_edge(n_beads, spacing) / 4
    if radius / quarter > math.cbrt(6 * MOST_NODES / math.pi):
        raise InputError(f"a radius of {radius:g} Å would hold over {MOST_NODES} nodes")
    centre, reach = 4 * (np.asarray(shift, float) % 1), math.ceil(radius / quarter / 4) + 1
    sites = _sites([2 * reach + 1] * 3) - 4 * reach
    nodes = sites[np.linalg.norm(sites - centre, axis=1) * quarter <= radius * (1 + 1e-12)]
    if not len(nodes):
        raise InputError(f"no node lies within the radius of {radius:g} Å")
    # Each strand is found from its first node, or else from its last.
    first = nodes[:, 0] % 2 == 0
    starts = np.vstack(
        [np.repeat(nodes[first], 4, axis=0), (nodes[~first, None] - _BOND_VECTORS).reshape(-1, 3)]
    )
    bond_vectors, period = np.tile(_BOND_VECTORS, (len(nodes), 1)), np.full(3, 8 * reach + 8)
    ends = _numbers(nodes, np.stack([starts, starts + bond_vectors], axis=1), period)
    kept = (np.arange(len(starts)) < 4 * first.sum()) | (ends[:, 0] < 0)
    strands = _beads(starts[kept], bond_vectors[kept], n_beads)
    return Diamond((nodes - centre) * quarter, (strands - centre) * quarter, ends[kept])


def periodic_network(n_beads: int, divisions: Sequence[int], cell: Cell) -> Diamond:
    """Fill a cell with unit cells of 8 nodes and 16 strands. Strands are not wrapped."""
    if cell.shape not in ("orthorhombic", "triclinic"):
        raise InputError(f"a periodic network needs a box that is periodic throughout, not {cell}")
    if 8 * math.prod(divisions) > MOST_NODES:
        raise InputError(f"{math.prod(divisions)} unit cells would hold over {MOST_NODES} nodes")
    nodes, period = _sites(divisions), 4 * np.array(divisions)
    starts = np.repeat(nodes[nodes[:, 0] % 2 == 0], 4, axis=0)
    bond_vectors = np.tile(_BOND_VECTORS, (len(starts) // 4, 1))
    ends = _numbers(nodes, np.stack([starts, starts + bond_vectors], axis=1), period)
    corner, edges = spanned(cell, None)
    strands = _beads(starts, bond_vectors, n_beads)
    return Diamond(corner + nodes / period @ edges, corner + strands / period @ edges, ends)


def scatter_networks(
    packing: Packing, rows: Integers, places: Floats, region: Region | None
) -> None:
    """Put a copy of `places` at random for each row of atoms."""
    corner, edges = spanned(packing.cell, region)
    middle, generator = corner + edges.sum(axis=0) / 2, packing.generator
    for number, atoms in enumerate(rows):
        for trial in range(_TRIALS + 1):
            # Between walls, a large network fits only near the middle.
            centre = middle + (1 - trial / _TRIALS) * generator.uniform(-0.5, 0.5, 3) @ edges
            rotated = (
                places
                if trial < _UNROTATED_TRIALS
                else places @ random_orthogonal_matrix(generator)
            )
            if packing.fit(atoms, centre + rotated):
                break
        else:
            if not number:  # name the wall or the overlap, if that is the cause
                packing.put(atoms, middle + places)
            cause = f"only {number} of {len(rows)} networks could be placed at random"
            raise InputError(f"{cause}: the space is too full; enlarge it")


def random_orthogonal_matrix(generator: np.random.Generator) -> Floats:
    """Return a matrix that turns or mirrors, every way with the same chance."""
    orthogonal, triangle = np.linalg.qr(generator.normal(size=(3, 3)))
    return np.asarray(orthogonal * np.sign(np.diag(triangle)))


def _sites(divisions: Sequence[int]) -> Integers:
    corners = 4 * np.indices(divisions).reshape(3, -1).T
    sites: Integers = (corners[:, None] + _BASIS).reshape(-1, 3)
    return sites


def _numbers(nodes: Integers, sought: Integers, period: Integers) -> Integers:
    """Return which of the nodes lies at each site, or -1."""
    strides = np.array([period[1] * period[2], period[2], 1], np.int64)
    own, wanted = nodes % period @ strides, sought % period @ strides
    order = np.argsort(own)
    found = order[np.searchsorted(own, wanted, sorter=order) % len(own)]
    return np.where(own[found] == wanted, found, -1).astype(np.int32)


def _beads(starts: Integers, bond_vectors: Integers, n_beads: int) -> Floats:
    share = np.arange(1, n_beads + 1) / (n_beads + 1)
    return np.asarray(starts[:, None] + share[:, None] * bond_vectors[:, None])
