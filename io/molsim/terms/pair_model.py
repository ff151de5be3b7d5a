"""The terms between all pairs of particles, and their hard cores."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Term
from colmol.engine.terms import BodyPairs, TabulatedPairs
from colmol.engine.terms.coarse.potentials import Potential
from colmol.engine.terms.coarse.radial import RadialTable
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.terms.coulomb import TWO_BODY, PairCoulomb, read_electrostatics
from colmol.io.molsim.terms.pair_forms import Soft, read_pairs


class PairModel(NamedTuple):
    """`contact` is the least distance of each two atom types."""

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
    source: InputFile,
    control: Control,
    particles: Particles,
    cell: Cell,
    *,
    as_bodies: bool = False,
) -> PairModel:
    group, scales, sites = source.potential, control.scales, particles.sites
    types, present = particles.atom_types, particles.counts[particles.atom_types.particle_type] > 0
    pairs = [
        x for x in read_pairs(source, control, particles) if present[[x.first, x.second]].all()
    ]
    given = np.arange(len(types.radius)) < types.n_given
    contact = np.add.outer(types.radius, types.radius) * np.outer(given, given)
    if control.electrostatics == "dieldis":
        return PairModel([], contact)
    as_bodies = as_bodies or sites.several or control.dipolar or group.flag("lrf")
    by_pair, coulomb_term, cutoff, is_whole = read_electrostatics(
        source, control, particles, pairs, cell, as_bodies
    )
    reach = cutoff + 2 * max(np.linalg.norm(x.offset, axis=1).max() for x in particles.shapes)
    reach = float(reach * (1 + 1e-6) if sites.several else cutoff)
    nearest = math.sqrt(group.positive("r2uminin", default=0.1)) * scales.length
    highest = group.positive("umaxtab", default=2e4) * scales.energy
    which = np.full(contact.shape, -1)
    tables: dict[_Sum, RadialTable] = {}
    for pair in pairs:
        both, whole = (pair.first, pair.second), _Sum(pair.soft, by_pair.get(pair))
        tabulated = _Sum(pair.soft, None) if is_whole else whole
        limited = tabulated if control.dipolar else whole
        with group.blaming("txpot", pair.number):
            if any(limited):
                end = _table_end(limited.potential(reach), max(nearest, contact[both]), highest)
                contact[both] = contact[both[::-1]] = end
            if any(tabulated):
                if tabulated not in tables:
                    potential = tabulated.potential(reach)
                    # Further in, the damped terms of these cancel to rounding errors.
                    damped = pair.form.startswith("nemo:")
                    start = _table_end(potential, nearest, 100 * highest) if damped else None
                    tables[tabulated] = RadialTable.of(potential.function, potential.reach, start)
                which[both] = which[both[::-1]] = list(tables).index(tabulated)
    terms: list[Term] = [coulomb_term] if coulomb_term else []
    if tables:
        radial = TabulatedPairs(
            kind=sites.kind, table=which, tables=tuple(tables.values()), name=TWO_BODY
        )
        terms.insert(
            0, BodyPairs(pairs=radial, cutoff=cutoff, name=TWO_BODY) if as_bodies else radial
        )
    return PairModel(terms, np.minimum(contact, reach))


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
