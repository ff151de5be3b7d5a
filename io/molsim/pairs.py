"""The terms between all pairs of particles, and their hard cores."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.cell import Cell
from colmol.engine.model import Term
from colmol.engine.potentials import Potential
from colmol.engine.radial import RadialTable
from colmol.engine.terms import TabulatedPairs
from colmol.io.molsim.control import Control
from colmol.io.molsim.coulomb import TWO_BODY, PairCoulomb, read_electrostatics
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.pair_forms import Soft, read_pairs
from colmol.io.molsim.particles import Particles


class PairModel(NamedTuple):
    """`contact` is the least distance of each two types."""

    terms: list[Term]
    contact: Floats


class _Sum(NamedTuple):
    soft: Soft | None
    coulomb: PairCoulomb | None

    def potential(self, cutoff: float) -> Potential:
        soft = self.soft.make(*self.soft.arguments) if self.soft else Potential(np.zeros_like)
        if (coulomb := self.coulomb) is None:
            return Potential(soft.function, min(soft.reach, cutoff))
        return Potential(lambda r: soft(r) + coulomb(r), cutoff)


def read_pair_model(
    source: InputFile, control: Control, particles: Particles, cell: Cell
) -> PairModel:
    group, scales, counts = source.potential, control.scales, particles.counts
    pairs = [x for x in read_pairs(source, control, particles) if counts[[x.first, x.second]].all()]
    if control.electrostatics == "dieldis":
        return PairModel([], np.add.outer(particles.radius, particles.radius))
    by_pair, coulomb_term, cutoff = read_electrostatics(source, control, particles, pairs, cell)
    nearest = math.sqrt(group.positive("r2uminin", default=0.1)) * scales.length
    highest = group.positive("umaxtab", default=2e4) * scales.energy
    contact = np.add.outer(particles.radius, particles.radius)
    which = np.full(contact.shape, -1)
    tables: dict[_Sum, RadialTable] = {}
    for pair in pairs:
        types, whole = (pair.first, pair.second), _Sum(pair.soft, by_pair.get(pair))
        tabulated = _Sum(pair.soft, None) if coulomb_term else whole
        with group.blaming("txpot", pair.number):
            if any(whole):
                end = _table_end(whole.potential(cutoff), max(nearest, contact[types]), highest)
                contact[types] = contact[types[::-1]] = end
            if any(tabulated):
                if tabulated not in tables:
                    potential = tabulated.potential(cutoff)
                    tables[tabulated] = RadialTable.of(potential.function, potential.reach)
                which[types] = which[types[::-1]] = list(tables).index(tabulated)
    terms: list[Term] = [coulomb_term] if coulomb_term else []
    if tables:
        listed = tuple(tables.values())
        terms.insert(
            0, TabulatedPairs(kind=particles.kind, table=which, tables=listed, name=TWO_BODY)
        )
    return PairModel(terms, np.minimum(contact, cutoff))


def _table_end(potential: Potential, nearest: float, highest: float) -> float:
    """Return where the energy first exceeds `highest` on the way in, or else `nearest`."""
    inner, outer = nearest, potential.reach
    for _ in range(5 if inner < outer else 0):
        r = np.geomspace(inner, outer, 500)
        with np.errstate(all="ignore"):
            huge = np.flatnonzero(~(np.abs(potential.function(r[:-1])) <= highest))
        if not len(huge):
            break
        inner, outer = float(r[huge[-1]]), float(r[huge[-1] + 1])
    return inner
