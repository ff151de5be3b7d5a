"""Coarse-grained systems of beads and chains, ready to run."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.validation import require_count
from colmol.engine.builders.beads.assembly import Assembly
from colmol.engine.builders.beads.description import Bead
from colmol.engine.builders.beads.model import bead_model, needs_monte_carlo
from colmol.engine.builders.beads.pair_potentials import pair_tables, start_radii
from colmol.engine.builders.beads.start import start_positions
from colmol.engine.builders.beads.templates import Species
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.radial import RadialFunction


def build_beads(
    beads: Mapping[str, Bead],
    contents: Mapping[Species, int],
    *,
    cell: Cell,
    potentials: Mapping[tuple[str, str], RadialFunction] | None = None,
    cutoff: float | None = None,
    permittivity: float | None = None,
    screening_length: float | None = None,
    electrostatics: str | None = None,
    tolerance: float = 1e-5,
    cross_links: Mapping[tuple[int, int], tuple[float, float]] | None = None,
    lattice: str | None = None,
    positions: Mapping[Species, ArrayLike] | None = None,
    seed: int = 0,
) -> Setup:
    """Fill a cell with coarse-grained polymers and free beads.

    Two charges have the energy q q′ exp(−r/λ) / (4π ε₀ εᵣ r), with the `permittivity` εᵣ and the
    `screening_length` λ. There are no exclusions: bonded pairs keep all their pair interactions.

    Parameters
    ----------
    beads : mapping of str to Bead
        The kinds of beads, by name.
    contents : mapping
        The count of each `Chain`, `Network`, `Branched`, `Brush` and name of a free bead, as in
        ``{polymer: 10, "Na": 300}``. Atoms are numbered in that order.
    cell : Cell
        A periodic cell, one with walls, or ``Cell()`` for open space.
    potentials : mapping of (str, str) to callable, optional
        For pairs of names, a function from distances in Å to energies in kcal/mol, such as one of
        `colmol.potentials`. It is tabulated, and must end within half the cell's width.
    cutoff : float, optional
        The distance in Å at which the `potentials` end, unshifted. One of `colmol.potentials` that
        ends sooner keeps its own range, and needs no cutoff. It does not apply to charges.
    permittivity : float, optional
        The relative permittivity (dimensionless), which charged beads need: 78.4 for water.
    screening_length : float, optional
        The Debye length in Å. By default charges are not screened.
    electrostatics : {"ewald", "mesh", "minimum-image"}, optional
        How unscreened charges are summed. The default is Ewald's sum in a periodic cell, and all
        pairs if no axis is periodic. "mesh" is particle-mesh Ewald. A slab or a channel needs
        "minimum-image" or a `screening_length`.
    tolerance : float, default 1e-5
        Electrostatic sums end where their terms have fallen to this fraction (dimensionless),
        which may be from 1e-12 to 0.1.
    cross_links : mapping of (int, int) to (float, float), optional
        For pairs of atom indices, a bond (k, length) with the energy k (r − length)², in
        kcal/(mol Å²) and Å. A chain whose first bead is linked to an earlier atom starts there.
    lattice : {"pc", "bcc", "fcc", "diamond"}, optional
        A lattice for the free beads that have no `positions`; "pc" is primitive cubic.
    positions : mapping, optional
        For some keys of `contents`, the starting positions of all their beads in Å, of shape
        (n_beads, 3). Whatever has no position and is on no lattice is placed at random.
    seed : int, default 0
        The seed of the random positions and of shuffled sequences.

    Returns
    -------
    Setup
        The system and its model. With hard spheres, walls or titration, `run` takes Monte Carlo
        by default.

    Raises
    ------
    InputError
        If the beads do not fit into the cell, or nothing keeps opposite point charges apart.
    """
    require_cell(cell)
    require_count("seed", seed, 0)
    generator = np.random.default_rng(seed)
    assembly = Assembly(
        beads, contents, {} if cross_links is None else cross_links, cell, generator
    )
    tables = pair_tables(assembly, {} if potentials is None else potentials, cutoff, cell)
    model = bead_model(
        assembly, tables, cell, permittivity, screening_length, electrostatics, tolerance
    )
    given = {} if positions is None else positions
    start = start_positions(
        assembly, cell, start_radii(assembly, tables), lattice, given, generator
    )
    system = System(topology=assembly.topology(), position=start, cell=cell)
    return Setup(system, model, {"method": "mc"} if needs_monte_carlo(model, cell) else {})
