"""The first positions of an assembly."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.builders.beads.architectures import Branched, Brush, Network
from colmol.engine.builders.beads.assembly import Assembly
from colmol.engine.builders.beads.description import Chain
from colmol.engine.builders.beads.grafting import (
    Generation,
    graft_on_plane,
    grow_hierarchies,
    raise_chains,
)
from colmol.engine.builders.beads.lattices import Region, enough_sites
from colmol.engine.builders.beads.networks import scatter_networks
from colmol.engine.builders.beads.packing import JUST_APART, Packing
from colmol.engine.builders.beads.templates import MoleculeTemplate, Species, Subunit, start_length
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

_BENDING_ENERGY = 1.0  # kcal/mol, at most, for an angle that is narrower than at rest
_STIFFEST_START = 120.0  # degrees; straighter chains might not fit between walls
_OFF_THE_WALLS = 0.125  # of a unit cell


def start_positions(
    assembly: Assembly,
    cell: Cell,
    start_radius: Floats,
    lattice: str | None,
    positions: Mapping[Species, ArrayLike],
    generator: np.random.Generator,
) -> Floats:
    """Random places keep the `start_radius` of each kind; all others need keep only hard cores."""
    position = _given(assembly, positions)
    free = np.zeros(len(position), bool)
    for species, rows in assembly.atoms.items():
        free[rows] = isinstance(species, str) and species not in positions
        if isinstance(species, Network) and species.cells and species not in positions:
            position[rows] = assembly.templates[species].places
    if lattice is not None:
        if not free.any() or not cell.volume:
            raise InputError("a lattice needs a cell, and free beads to put on it")
        sites = enough_sites(cell, lattice, int(free.sum()), shift=_OFF_THE_WALLS)
        position[free] = generator.permutation(sites)[: free.sum()]
        free[:] = False
    fixed = ~np.isnan(position[:, 0])
    radius, seed = start_radius[assembly.kind], int(generator.integers(2**63))
    try:
        packing = Packing(cell, radius, seed)
        packing.put(np.flatnonzero(fixed), position[fixed])
    except InputError:
        packing = Packing(cell, np.where(fixed, assembly.by_atom("radius"), radius), seed)
        packing.put(np.flatnonzero(fixed), position[fixed])
    region = None if cell.volume else _open_space(assembly, radius)
    waiting = {x: rows for x, rows in assembly.atoms.items() if not fixed[rows[0, 0]]}
    for species, rows in waiting.items():
        if isinstance(species, Network):
            _scatter_network(packing, rows, assembly.templates[species], region)
        elif isinstance(species, Brush):
            graft_on_plane(packing, rows, None)
    for species, rows in waiting.items():
        if isinstance(species, Brush):
            raise_chains(packing, rows, np.array([0.0, 0.0, 1.0]), *_start_geometry(species.chain))
    # Chains grow around large beads and from linked ones; small beads fill the gaps afterwards.
    widest = max((radius[rows].max() for rows in assembly.chains.values()), default=0.0)
    early = radius > widest
    early[assembly.links.atoms] = True
    packing.scatter(np.flatnonzero(free & early), region)
    for species, rows in waiting.items():
        if isinstance(species, Branched):
            subunits = assembly.templates[species].subunits
            grow_hierarchies(packing, [_generation(rows, subunit) for subunit in subunits], region)
    _grow_chains(assembly, packing, region)
    packing.scatter(np.flatnonzero(free & ~early), region)
    return packing.position


def _given(assembly: Assembly, positions: Mapping[Species, ArrayLike]) -> Floats:
    if not isinstance(positions, Mapping):
        raise InputError("positions must map some of the contents to arrays, as {'A': [[0, 0, 0]]}")
    position = np.full((len(assembly.kind), 3), np.nan)
    for species, places in positions.items():
        if species not in assembly.atoms:
            raise InputError(f"positions has {species!r}, of which the contents have none")
        atoms = assembly.atoms[species].ravel()
        try:
            points = np.asarray(places, float)
        except (TypeError, ValueError):
            points = np.zeros(0)
        if points.shape[-1:] != (3,) or points.size != 3 * len(atoms):
            raise InputError(f"positions[{species!r}] must hold {len(atoms)} rows of x, y and z")
        if not np.isfinite(points).all():
            raise InputError(f"positions[{species!r}] must hold finite numbers")
        position[atoms] = points.reshape(-1, 3)
    return position


def _scatter_network(
    packing: Packing, rows: Integers, template: MoleculeTemplate, region: Region | None
) -> None:
    """It is swollen as far as its beads need."""
    places, (_, strands) = template.places, template.subunits
    assert places is not None
    pairs = np.vstack(
        [
            strands.links,
            np.column_stack([strands.rows[:, :-1].ravel(), strands.rows[:, 1:].ravel()]),
        ]
    )
    spacing = np.linalg.norm(places[pairs[0, 0]] - places[pairs[0, 1]])
    contact = packing.radius[rows[:, pairs]].sum(axis=-1).max() * JUST_APART
    scatter_networks(packing, rows, places * max(contact / spacing, 1), region)


def _generation(rows: Integers, subunit: Subunit) -> Generation:
    anchors = rows[:, subunit.links[:, 0]] if len(subunit.links) else None
    bond = _start_geometry(subunit.unit) if isinstance(subunit.unit, Chain) else (0.0, 0.0)
    return Generation(rows[:, subunit.rows], anchors, *bond, start_length(subunit.link))


def _grow_chains(assembly: Assembly, packing: Packing, region: Region | None) -> None:
    """A chain whose first bead is cross-linked to an earlier bead grows from there."""
    anchor, length = np.full(len(assembly.kind), -1), np.zeros(len(assembly.kind))
    earlier, later = np.sort(assembly.links.atoms, axis=1).T
    anchor[later], length[later] = earlier, assembly.links.length
    for chain, rows in assembly.chains.items():
        while len(rows := rows[~packing.placed[rows[:, 0]]]):
            anchors, lengths = anchor[rows[:, 0]], length[rows[:, 0]]
            _grow(packing, chain, rows[anchors < 0], region)
            ready = (anchors >= 0) & packing.placed[anchors]
            for each in np.unique(lengths[ready]).tolist():
                alike = ready & (lengths == each)
                _grow(packing, chain, rows[alike], region, anchors[alike], each)


def _grow(
    packing: Packing,
    chain: Chain,
    rows: Integers,
    region: Region | None,
    anchors: Integers | None = None,
    anchor_length: float | None = None,
) -> None:
    packing.grow(rows, *_start_geometry(chain), region, anchors, anchor_length)


def _start_geometry(chain: Chain) -> tuple[float, float]:
    """Return the length of its bonds and its least angle, at the start."""
    stiffness, rest = chain.angle or (0.0, 0.0)
    slack = math.degrees(math.sqrt(_BENDING_ENERGY / stiffness)) if stiffness else math.inf
    return start_length(chain.bond), min(max(rest - slack, 0.0), _STIFFEST_START)


def _open_space(assembly: Assembly, radius: Floats) -> Region:
    """Without a cell, beads start in a cube in which they are dilute."""
    size = max([*(chain.bond[1] for chain in assembly.chains), 2 * radius.max(), 1.0])
    half = 1.5 * size * math.cbrt(len(radius))
    return -half, half
