"""The simpler pair terms of force fields as coarse-grained ones, for which a move is local."""

from functools import partial

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.forces.radial import NO_CUTOFF
from colmol.engine.forces.tail_correction import shape_of
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.terms.coarse.radial import RadialTable

_MOST_KINDS = 40


def as_beads(model: Model, cell: Cell) -> tuple[Model, list[terms.VanDerWaals], float]:
    """Return the model, the terms whose tails it now lacks, and the longest cutoff of all images.

    The two models agree while that cutoff stays within half the cell.
    """
    parts: list[Part] = []
    tails, longest = [], 0.0
    for part in model.parts:
        if isinstance(part, terms.SoftPairs):
            part = part.tabulated()
        if isinstance(part, terms.VanDerWaals | terms.Coulomb) and _is_plain(part, cell):
            longest = max(longest, part.cutoff or 0)
            if isinstance(part, terms.VanDerWaals):
                tails += [part] * (part.tail_correction and cell.periodic)
            part = as_tables(part)
        parts.append(part)
    return Model(parts=tuple(parts)), tails, longest


def as_tables(part: Part) -> Part:
    """Return the term of beads that gives the same energy to two atoms that are not excluded."""
    if isinstance(part, terms.SoftPairs):
        return part.tabulated()
    if isinstance(part, terms.VanDerWaals):
        return _tabulated(part)
    if isinstance(part, terms.Coulomb):
        same = {name: getattr(part, name) for name in ("charge", "constant", "cutoff", "ewald")}
        return terms.BeadCoulomb(**same, name=part.name, reciprocal_name=part.name)
    return part


def _is_plain(term: terms.VanDerWaals | terms.Coulomb, cell: Cell) -> bool:
    if (
        len(term.scaled.atoms)
        or term.weights is not None
        or (term.cutoff or NO_CUTOFF) >= cell.half_width
    ):
        return False
    if isinstance(term, terms.VanDerWaals):
        few = len(np.unique(term.kind)) <= _MOST_KINDS
        usual = term.parent is None and term.soft_core is None
        return few and usual and term.potential != "buckingham"
    plain_mesh = term.ewald is None or (cell.periodic and not term.ewald.vacuum_boundary)
    return plain_mesh and term.switch is None and not term.buffer and term.representative is None


def _tabulated(term: terms.VanDerWaals) -> terms.TabulatedPairs:
    used, cutoff = np.unique(term.kind).tolist(), term.cutoff or NO_CUTOFF
    tables = {
        (a, b): RadialTable.of(partial(_energy, term, a, b), cutoff)
        for a in used
        for b in used
        if a <= b and term.depth[a, b] and term.distance[a, b]
    }
    return terms.TabulatedPairs.of(term.kind, tables, name=term.name)


def _energy(term: terms.VanDerWaals, first: int, second: int, r: Floats) -> Floats:
    energy: Floats = (
        term.depth[first, second] * shape_of(term, r / term.distance[first, second]).real
    )
    if term.switch is None or term.cutoff is None:
        return energy
    u = np.maximum(r - term.switch, 0) / (term.cutoff - term.switch)
    return energy * (1 - u**3 * (10 - 15 * u + 6 * u**2))
