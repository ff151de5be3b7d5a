"""Split a van der Waals term with a soft core into the ligand's pairs and ordinary ones."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.forces.exclusions import GroupTables, ScaledTables, group_tables, scaled_tables
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.forces.soft_cores import LigandPairs, ParkedGhosts
from colmol.engine.system.model import Model
from colmol.engine.terms import VanDerWaals

# In Å: beyond a virtual site of the host, and short of any atom that is bonded to it.
_PARKING_DISTANCE = 0.3
_PARKING_STEP = 0.05


@dataclass(frozen=True)
class LigandTables:
    sites: Integers  # the atoms that interact, with those of the ligand first
    n_ligand: int
    kind: Integers
    distance: Floats  # the ordinary table, then that of 1-4 pairs
    depth: Floats
    coefficients: tuple[float, ...]
    outer: tuple[float, float]  # the factor and the offset of a pair with the environment
    inner: tuple[float, float]  # and of one within the ligand, which is met from both ends
    scaled: ScaledTables  # only pairs with a ligand atom; the columns are the scale and `one_four`
    groups: GroupTables
    cutoff: float | None
    switch: float | None
    term: int


def environment_of(term: VanDerWaals) -> VanDerWaals:
    """Return the term with the ligand's atoms as a further kind, which has no site."""
    if term.soft_core is None:
        return term
    names = ("distance", "depth", "one_four_distance", "one_four_depth")
    tables = {n: np.pad(x, (0, 1)) for n in names if (x := getattr(term, n)) is not None}
    kind = np.where(term.soft_core.ligand, len(term.depth), term.kind)
    return term.replace(kind=kind, soft_core=None, **tables)


def ligand_pairs(term: VanDerWaals, index: int) -> list[Force]:
    """Return the force of the pairs that `environment_of` leaves out, if there are any."""
    if (core := term.soft_core) is None:
        return []
    distance, depth = term.tables()
    interacts = np.isin(term.kind, np.nonzero(depth)[1])
    own = np.flatnonzero(interacts & core.ligand)
    others = np.flatnonzero(interacts & ~core.ligand & (core.strength > 0))
    if not len(own):
        return []
    scaled = term.scaled.select_rows(np.flatnonzero(core.ligand[term.scaled.atoms].any(axis=1)))
    columns = [(scaled.atoms, scaled.scale), (scaled.atoms, scaled.one_four.astype(float))]
    factor, offset = _core(term.potential, core.strength if core.annihilate else 1.0)
    tables = LigandTables(
        sites=np.concatenate([own, others]).astype(np.int32),
        n_ligand=len(own),
        kind=term.kind,
        distance=distance,
        depth=depth,
        coefficients=tuple(term.coefficients),
        outer=_core(term.potential, core.strength),
        inner=(factor / 2, offset),
        scaled=scaled_tables(columns, len(term.kind)),
        groups=group_tables(term.weights, len(term.kind)),
        cutoff=term.cutoff,
        switch=term.switch,
        term=index,
    )
    return [LigandPairs(tables)]


def soft_atoms(model: Model, n_atoms: int) -> Flags:
    """Flag the atoms that no repulsion keeps off the others."""
    soft = np.zeros(n_atoms, bool)
    for term in model.parts_of(VanDerWaals):
        if term.soft_core is not None:
            soft |= term.soft_core.ligand
    return soft


def with_parked_ghosts(force: Force, soft: Flags, needed: Flags) -> Force:
    """Keep the soft atoms that a force has no need of away from all others."""
    ghosts = np.flatnonzero(soft & ~needed).astype(np.int32)
    if not len(ghosts):
        return force
    hosts = np.flatnonzero(needed).astype(np.int32) if needed.any() else ghosts[:1]
    turn, host = np.divmod(np.arange(len(ghosts)), len(hosts))
    side = math.ceil(math.cbrt(turn[-1] + 2))
    offset = _PARKING_STEP * np.column_stack(np.unravel_index(turn, (side,) * 3))
    return ParkedGhosts(force, ghosts, hosts[host], offset + _PARKING_DISTANCE / math.sqrt(3))


def _core(potential: str, strength: float) -> tuple[float, float]:
    if potential == "lennard-jones":
        return strength, (1 - strength) / 2
    return strength**5, 0.7 * (1 - strength) ** 2
