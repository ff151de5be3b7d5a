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
    """Fill a cell with polymers and free beads, in Å and kcal/mol.

    `beads` names the kinds of beads. `contents` counts each `Chain`, `Network`, `Branched`, `Brush`
    and kind of free bead, as in `{polymer: 10, "Na": 300}`; atoms are numbered in that order.

    `potentials` gives a function of r for pairs of names, which ends at `cutoff` unless it is one
    of `colmol.potentials` that ends sooner. Bonded pairs keep all their pair interactions.

    Charges need a relative `permittivity`, and may have a `screening_length`. In a periodic cell
    unscreened ones are summed by `electrostatics` = "ewald", or on request by "mesh" or
    "minimum-image". Sums end where their terms have fallen to the share `tolerance`.

    `cross_links` maps pairs of atom indices to bonds (k, length). A chain whose first bead is
    linked to an earlier atom starts there. `positions` gives the start of some of the contents, and
    other free beads may go on a `lattice`: "pc", "bcc", "fcc" or "diamond". The rest is random.

    With hard spheres, walls or titration, `run` takes Monte Carlo by default.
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
