"""Lay out a van der Waals term and a Coulomb term for the vector pair kernel."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.forces.electrostatics.screening import Screening, screening
from colmol.engine.forces.exclusions import GroupTables, ScaledTables, group_tables, scaled_tables
from colmol.engine.terms import Basin, Coulomb, ScaledPairs, VanDerWaals
from colmol.engine.terms.nonbonded.van_der_waals import POTENTIALS

# The codes of `kernels/vector/nonbonded/pair_rows.pxd` and `pair_physics.pxd`.
_ABSENT, _BY_RULE, _BY_TABLE = range(3)
_BASIN = len(POTENTIALS)


@dataclass(frozen=True)
class VdwTables:
    kind: Integers
    mode: Integers
    radius: Floats
    root_depth: Floats
    size: Floats = field(default_factory=lambda: np.ones((2, 1, 1)))
    depth: Floats = field(default_factory=lambda: np.zeros((2, 1, 1)))
    geometric_radius: bool = False
    form: int = 0
    coefficients: tuple[float, ...] = ()
    cutoff: float | None = None
    switch: float | None = None
    term: int = 0


@dataclass(frozen=True)
class CoulombTables:
    charge: Floats
    constant: float = 0.0
    buffer: float = 0.0
    shift: float = 0.0
    bump: float = 0.0
    screening: Screening | None = None
    cutoff: float | None = None
    switch: float | None = None
    term: int = 0


@dataclass(frozen=True)
class PairTables:
    vdw: VdwTables
    coulomb: CoulombTables
    groups: GroupTables
    scaled: ScaledTables
    reaches: NDArray[np.int8]
    near_cutoff: float
    far_cutoff: float
    periodic: bool


def pair_tables(
    vdw: VanDerWaals | Basin | None,
    coulomb: Coulomb | None,
    names: tuple[str, ...],
    n_atoms: int,
    single: bool,
) -> PairTables:
    """The two terms must have the same weights."""
    zeros, kinds = np.zeros(n_atoms), np.zeros(n_atoms, np.int32)
    if isinstance(vdw, VanDerWaals):
        repulsion = _vdw_tables(vdw, names.index(vdw.name))
    elif isinstance(vdw, Basin):
        repulsion = VdwTables(
            kinds,
            kinds + _BY_TABLE,
            zeros,
            zeros,
            depth=np.full((2, 1, 1), vdw.depth),
            form=_BASIN,
            coefficients=(vdw.steepness, vdw.radius**2),
            term=names.index(vdw.name),
        )
    else:
        repulsion = VdwTables(kinds, kinds, zeros, zeros)
    charges = CoulombTables(zeros)
    if coulomb is not None:
        charges = coulomb_tables(coulomb, names.index(coulomb.name), single)

    present = [term for term in (vdw, coulomb) if term is not None]
    cutoffs = [term.cutoff or math.inf for term in present]
    far_is_vdw = vdw is not None and cutoffs[0] == max(cutoffs)
    has_vdw, has_charge = repulsion.mode != _ABSENT, charges.charge != 0
    reaches = np.where(has_vdw if far_is_vdw else has_charge, 2, has_vdw | has_charge)
    return PairTables(
        vdw=repulsion,
        coulomb=charges,
        groups=group_tables(present[0].weights, n_atoms),
        scaled=_scaled(
            vdw.scaled if isinstance(vdw, VanDerWaals) else None,
            coulomb.scaled if coulomb else None,
            n_atoms,
        ),
        reaches=reaches.astype(np.int8),
        near_cutoff=min(cutoffs),
        far_cutoff=max(cutoffs),
        periodic=not isinstance(vdw, Basin),
    )


def _vdw_tables(term: VanDerWaals, index: int) -> VdwTables:
    if term.soft_core is not None:
        raise term.error("the vector kernel takes no soft core")
    distance, depth = term.tables()
    lennard_jones = term.potential == "lennard-jones"

    # Mixing two atoms' own parameters is faster than a look-up. Use it for the kinds that obey it.
    own, root_depth = np.diag(distance[0]), np.sqrt(np.maximum(np.diag(depth[0]), 0))
    right_depth = np.isclose(np.outer(root_depth, root_depth), depth[0], rtol=1e-13, atol=0)
    obeying = [
        (right_depth & (np.isclose(mixed, distance[0], rtol=1e-13) | (depth[0] == 0))).all(axis=1)
        for mixed in (np.add.outer(own, own) / 2, np.sqrt(np.outer(own, own)))
    ]
    geometric = bool(obeying[1][term.kind].sum() > obeying[0][term.kind].sum())
    mode = np.where(obeying[geometric] & lennard_jones, _BY_RULE, _BY_TABLE)
    mode[~depth.any(axis=(0, 2))] = _ABSENT
    return VdwTables(
        kind=term.kind,
        mode=mode[term.kind],
        radius=(np.sqrt(own) if geometric else own / 2)[term.kind],
        root_depth=root_depth[term.kind],
        size=distance if lennard_jones else 1 / distance,
        depth=depth,
        geometric_radius=geometric,
        form=POTENTIALS.index(term.potential),
        coefficients=tuple(term.coefficients),
        cutoff=term.cutoff,
        switch=term.switch,
        term=index,
    )


def coulomb_tables(term: Coulomb, index: int, single: bool) -> CoulombTables:
    shift = bump = 0.0
    if term.switch is not None and term.cutoff is not None:
        if term.switch == 0:
            raise term.error("the shifted switch cannot start at 0 Å")
        shift = 2 / (term.switch + term.cutoff)
        bump = (term.cutoff - term.switch) / (9.3 * term.switch * term.cutoff)
    return CoulombTables(
        charge=term.charge,
        constant=term.constant,
        buffer=term.buffer,
        shift=shift,
        bump=bump,
        screening=screening(term.ewald.alpha, single) if term.ewald else None,
        cutoff=term.cutoff,
        switch=term.switch,
        term=index,
    )


def _scaled(vdw: ScaledPairs | None, coulomb: ScaledPairs | None, n_atoms: int) -> ScaledTables:
    """The columns are the two scales, and 2 for a 1-4 pair. An absent term follows the other."""
    vdw, coulomb = vdw or coulomb or ScaledPairs(), coulomb or vdw or ScaledPairs()
    # An excluded pair has 0 in the last column too, which lets the kernel take its short cut.
    table = (1.0 + vdw.one_four) * (vdw.scale != 0)
    lists = [(vdw.atoms, vdw.scale), (coulomb.atoms, coulomb.scale), (vdw.atoms, table)]
    return scaled_tables(lists, n_atoms)
