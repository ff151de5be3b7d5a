"""The analytic Hessian of van der Waals terms, and of Coulomb terms in real space."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import same
from colmol.engine.forces.exclusions import group_tables
from colmol.engine.hessian.jets import Jet
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.model import Term
from colmol.engine.system.system import System
from colmol.engine.terms import Coulomb, VanDerWaals
from colmol.engine.terms.nonbonded.pair_term import pair_keys

_PAIRS_AT_ONCE = 1 << 15
_DENSEST = 0.12  # atoms in 1 Å³ of condensed matter
_TOO_CLOSE = 0.01  # Å: below this, the derivatives of erf(α r)/r cancel badly

# A term with any other field that is not at its default is left to finite differences.
_SHARED = {"name", "cutoff", "switch", "weights", "tinker_virial", "scaled"}
_TABLES = {"kind", "distance", "depth", "one_four_distance", "one_four_depth", "coefficients"}
_TAIL = {"tail_correction", "tail_scale"}
_KNOWN_FIELDS: dict[type, set[str]] = {
    Coulomb: _SHARED | {"charge", "constant", "buffer", "ewald"},
    VanDerWaals: _SHARED | _TABLES | _TAIL | {"potential", "parent", "reduction"},
}


class Springs(NamedTuple):
    """Pairs of sites, as `kernels/forces/pair_hessian.pyx` reads them."""

    pairs: Integers
    separation: Floats
    along: Floats
    across: Floats


class PairHessian(NamedTuple):
    springs: Springs
    sites: sparse.csr_array  # how far each site moves with each atom


def pair_hessian(term: Term, system: System, most_pairs: float) -> PairHessian | None:
    """Return None for a term that has no formula here, or more pairs than should be kept."""
    if not isinstance(term, VanDerWaals | Coulomb) or not _is_known(term):
        return None
    position, sites = _sites(term, system)
    acting = np.flatnonzero(_acts(term)).astype(np.int32)
    if _expected_pairs(len(acting), term.cutoff, system.cell.volume) > most_pairs:
        return None
    if term.cutoff is None or not len(acting):
        pairs = np.column_stack([acting[end] for end in np.triu_indices(len(acting), 1)])
        separation = position[pairs[:, 1]] - position[pairs[:, 0]]
    else:
        pairs, separation = pairs_within(position[acting], system.cell.vectors, term.cutoff)
        pairs = acting[pairs]

    scales = _Scales(term, system, position)
    along, across, n_kept = np.empty(len(pairs)), np.empty(len(pairs)), 0
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        chunk = slice(first, first + _PAIRS_AT_ONCE)
        scale, one_four, counts = scales.of(pairs[chunk], separation[chunk])
        some, apart = pairs[chunk][counts], separation[chunk][counts]
        r = np.sqrt(np.einsum("nk,nk->n", apart, apart))
        if (r < _TOO_CLOSE).any():
            return None
        if isinstance(term, Coulomb):
            energy = _coulomb(term, some, Jet.variable(r), scale[counts])
        else:
            energy = _van_der_waals(term, some, Jet.variable(r), one_four[counts]) * scale[counts]
        # The pairs that count move up in place, so that no second list is needed.
        kept = slice(n_kept, n_kept := n_kept + len(r))
        pairs[kept], separation[kept], across[kept] = some, apart, energy.slope / r
        along[kept] = (energy.bend - across[kept]) / r**2
    springs = Springs(pairs[:n_kept], separation[:n_kept], along[:n_kept], across[:n_kept])
    return PairHessian(springs, sites)


class _Scales:
    def __init__(self, term: VanDerWaals | Coulomb, system: System, position: Floats) -> None:
        scaled = term.scaled
        order = np.argsort(keys := pair_keys(scaled.atoms))
        self._keys = np.append(keys[order], np.iinfo(np.int64).max)
        self._scale, self._one_four = scaled.scale[order], scaled.one_four[order]
        self._groups = group_tables(term.weights, system.n_atoms)
        self._position, self._cell, self._wraps = position, system.cell, system.bonds_cross_cell
        # The mesh holds excluded pairs too, and real space takes them out again.
        self._keeps_excluded = isinstance(term, Coulomb) and term.ewald is not None

    def of(self, pairs: Integers, separation: Floats) -> tuple[Floats, Flags, Flags]:
        """Return each pair's scale, whether it is a 1-4 pair, and whether it counts at all."""
        i, j = pairs.T
        groups = self._groups
        between = groups.between[groups.kind[i], groups.kind[j]]
        scale = np.where(groups.group[i] == groups.group[j], groups.within[i], between)
        row = np.searchsorted(self._keys, keys := pair_keys(pairs))
        listed = np.flatnonzero(self._keys[row] == keys)
        intact = self._position[j[listed]] - self._position[i[listed]]
        if self._wraps:
            intact = self._cell.minimum_image(intact)
        listed = listed[np.abs(intact - separation[listed]).max(axis=1, initial=0) < 1e-4]
        scale[listed] *= self._scale[row[listed]]
        one_four = np.zeros(len(pairs), bool)
        one_four[listed] = self._one_four[row[listed]]
        # An atom's own images move with it.
        counts = (groups.active[i] | groups.active[j]) & (i != j)
        return scale, one_four, counts & ((scale != 0) | self._keeps_excluded)


def _is_known(term: VanDerWaals | Coulomb) -> bool:
    if type(term) not in _KNOWN_FIELDS:
        return False
    others = (x for x in dataclasses.fields(term) if x.name not in _KNOWN_FIELDS[type(term)])
    has_formula = isinstance(term, Coulomb) or term.potential in _SHAPES
    return has_formula and all(same(getattr(term, item.name), item.default) for item in others)


def _acts(term: VanDerWaals | Coulomb) -> Flags:
    if isinstance(term, Coulomb):
        return np.asarray(term.charge != 0)
    return np.asarray(term.tables()[1].any(axis=(0, 2)))[term.kind]


def _expected_pairs(n_sites: int, cutoff: float | None, volume: float) -> float:
    sphere = 4 / 3 * math.pi * (cutoff or math.inf) ** 3
    return n_sites / 2 * (n_sites * sphere / volume if volume else min(n_sites, _DENSEST * sphere))


def _sites(term: VanDerWaals | Coulomb, system: System) -> tuple[Floats, sparse.csr_array]:
    atom = np.arange(system.n_atoms)
    parent, reduction = atom, np.ones(system.n_atoms)
    if isinstance(term, VanDerWaals) and term.parent is not None and term.reduction is not None:
        parent, reduction = term.parent.astype(atom.dtype), term.reduction
    arm = system.position[parent] - system.position
    if system.bonds_cross_cell:
        arm = system.cell.minimum_image(arm)
    places = np.tile(atom, 2), np.concatenate([atom, parent])
    shares = np.concatenate([reduction, 1 - reduction])
    sites = sparse.csr_array((shares, places), shape=(len(atom), len(atom)))
    return system.position + (1 - reduction)[:, None] * arm, sites


def _buckingham(x: Jet, c: list[float]) -> Jet:
    at_half = c[0] * math.exp(-c[1] / 2) - c[2] * 2**6
    return ((x * -c[1]).exp() * c[0] - x**-6 * c[2]).where(x.value >= 0.5, (x * 2) ** -12 * at_half)


def _gaussians(x: Jet, c: list[float]) -> Jet:
    first, *others = ((x * x * -b).exp() * a for a, b in zip(c[::2], c[1::2], strict=True))
    return sum(others, first)


_SHAPES: dict[str, Callable[[Jet, list[float]], Jet]] = {
    "lennard-jones": lambda x, c: x**-12 - x**-6 * 2,
    "buffered-14-7": lambda x, c: (
        (x + c[0]) ** -7 * (1 + c[0]) ** 7 * ((x**7 + c[1]) ** -1 * (1 + c[1]) - 2)
    ),
    "buckingham": _buckingham,
    "gaussian": _gaussians,
}


def _van_der_waals(term: VanDerWaals, pairs: Integers, r: Jet, one_four: Flags) -> Jet:
    entries = (one_four.astype(np.int32), *term.kind[pairs].T)
    distance, depth = (table[entries] for table in term.tables())
    energy: Jet = _SHAPES[term.potential](r * (1 / distance), term.coefficients.tolist()) * depth
    if term.switch is None or term.cutoff is None:
        return energy
    return energy * _switch(_progress(r, term.switch, term.cutoff))


def _coulomb(term: Coulomb, pairs: Integers, r: Jet, scale: Floats) -> Jet:
    charges = term.constant * term.charge[pairs[:, 0]] * term.charge[pairs[:, 1]]
    energy = (r + term.buffer) ** -1
    if term.ewald is not None:
        return energy * ((r * term.ewald.alpha).erf() - scale) * -charges
    if (start := term.switch) is not None and (end := term.cutoff) is not None:
        u = _progress(r, start, end)
        bump = (u - u * u) ** 3 * (64 - u * 25) * ((end - start) / (9.3 * start * end))
        energy = (energy - 2 / (start + end)) * _switch(u) + bump
    return energy * (charges * scale)


def _progress(r: Jet, start: float, end: float) -> Jet:
    return (r - start) * ((r.value > start) / (end - start))


def _switch(u: Jet) -> Jet:
    return u**3 * (u * (15 - u * 6) - 10) + 1
