"""Regular places for beads: lattices, lines and circles."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import Cell

Region = tuple[ArrayLike, ArrayLike]  # the lowest and the highest corner of a box, in Å

_FCC = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
BASES = {
    "pc": np.zeros((1, 3)),
    "bcc": np.array([[0, 0, 0], [1, 1, 1]]) / 2,
    "fcc": _FCC,
    "diamond": np.vstack([_FCC, _FCC + 0.25]),
}
_OFF_THE_FACES = 1e-10  # Å; a site on a face of the cell would be inside or not by rounding


def lattice_sites(
    cell: Cell,
    lattice: str,
    count: int,
    divisions: Sequence[int] | None = None,
    region: Region | None = None,
    shift: ArrayLike = 0.0,
) -> Floats:
    """Return the first `count` sites of a lattice that lie in the cell.

    The `region`, by default the box around the cell, is cut into `divisions` unit cells, by default
    the fewest near-cubic ones that suffice. `shift` is in their edges. Sites are taken with x
    running fastest, then y, then z, and the point of the basis slowest.
    """
    if divisions is None:
        return enough_sites(cell, lattice, count, region, shift)[:count]
    sites = _sites(cell, lattice, divisions, region, shift)
    if len(sites) < count:
        raise InputError(
            f"a {lattice} lattice of {' × '.join(map(str, divisions))} unit cells has "
            f"{len(sites)} sites in {cell}, too few for {count} particles"
        )
    return sites[:count]


def enough_sites(
    cell: Cell, lattice: str, count: int, region: Region | None = None, shift: ArrayLike = 0.0
) -> Floats:
    """Return all the sites of the coarsest near-cubic lattice that has `count` in the cell."""
    require_choice("the lattice", lattice, BASES)
    lengths = np.linalg.norm(spanned(cell, region)[1], axis=1)
    shares = lengths / lengths.max()
    most = max(1, math.floor((count / len(BASES[lattice])) ** (1 / 3)))
    while True:
        divisions = np.maximum(np.rint(most * shares), 1).astype(int)
        # Half of the box of a body-centred cell lies outside; its images need even divisions.
        if cell.body_centred and region is None:
            divisions += divisions % 2
        sites = _sites(cell, lattice, divisions.tolist(), region, shift)
        if len(sites) >= count:
            return sites
        if divisions.prod() > 100 * count + 1000:
            raise InputError(f"the region of the lattice lies outside {cell}")
        most += 1 + most // 100


def spanned(cell: Cell, region: Region | None) -> tuple[Floats, Floats]:
    """Return a corner and the edges, as rows, of a region or else of the box around a cell."""
    if region is None:
        if cell.shape == "none":
            raise InputError("without a cell, particles need a region to be placed in")
        return -cell.box.sum(axis=0) / 2, cell.box
    low, high = (np.broadcast_to(np.asarray(corner, float), 3) for corner in region)
    if not (np.isfinite([low, high]).all() and (low <= high).all()):
        raise InputError(f"the region from {low.tolist()} to {high.tolist()} Å is empty or endless")
    return low, np.diag(high - low)


def on_line(n_beads: int, bond_length: float) -> Floats:
    """Return a straight chain along x, centred on the origin."""
    return np.outer((np.arange(n_beads) - (n_beads - 1) / 2) * bond_length, [1.0, 0, 0])


def on_circle(n_beads: int, bond_length: float) -> Floats:
    """Return a regular polygon around the origin in the xy plane."""
    if n_beads < 2:
        return np.zeros((n_beads, 3))
    turn = 2 * math.pi * np.arange(n_beads) / n_beads
    radius = bond_length / (2 * math.sin(math.pi / n_beads))
    circle: Floats = radius * np.column_stack([np.cos(turn), np.sin(turn), np.zeros(n_beads)])
    return circle


def _sites(
    cell: Cell, lattice: str, divisions: Sequence[int], region: Region | None, shift: ArrayLike
) -> Floats:
    require_choice("the lattice", lattice, BASES)
    if len(divisions) != 3 or min(divisions) < 1:
        raise InputError(f"a lattice needs unit cells along each axis, not {list(divisions)}")
    corner, edges = spanned(cell, region)
    index = np.indices(tuple(divisions)[::-1]).reshape(3, -1)[::-1].T
    steps = (BASES[lattice][:, None] + index + np.asarray(shift, float)).reshape(-1, 3)
    unit = edges / np.asarray(divisions)[:, None]
    sites: Floats = corner + np.einsum("nk,kx->nx", steps, unit) + _OFF_THE_FACES
    return sites[_within(cell, sites)]


def _within(cell: Cell, sites: Floats) -> Flags:
    if not cell.body_centred:
        return cell.holds(sites)
    # Of a site on a face and its image on the opposite one, exactly one must count. The offset
    # along (1, 1, 1) runs within some faces, so the test takes one that runs within none.
    nudged = sites + 1e-9 * cell.lengths.max() * np.array([1, 1e-1, 1e-2])
    return np.asarray(~cell.images(nudged).any(axis=1))
