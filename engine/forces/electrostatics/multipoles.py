"""Lay out permanent multipoles and polarization for the vector kernels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.forces.electrostatics.pme import PmeTables, pme_tables
from colmol.engine.forces.exclusions import GroupTables, ScaledTables, group_tables, scaled_tables
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.system import System
from colmol.engine.terms import LocalMoments, Multipoles, Polarization, ScaledPairs
from colmol.engine.terms.nonbonded.local_moments import FrameTables, frame_tables

# Damping is dropped where a r³/√(α α′) is above this: the loss is then below the rounding.
_DAMPING_REACH = {"mixed": 18.0, "double": 36.0}
# The preconditioner is α + s α T α over near pairs. With s = 1 it is nearly singular in a protein,
# and with s = ½ a good inverse. Small molecules of hard atoms, such as water, do better with more.
_LOCAL_REACH = 3.0  # Å
_LOCAL_STRENGTH, _IN_SOLVENT = 0.5, 0.72
_SOLVENT_ATOMS, _SOLVENT_POLARIZABILITY = 3, 1.5  # at most
_FAINT_BEYOND = 2.8  # α r: screened pairs beyond it add under a thousandth to a field
_UNDAMPED = 1e12
# α × cutoff of a short-range pass. More leaves fast forces out, and less lets them jump at its end.
_SHORT_SCREENING = 2.1


@dataclass(frozen=True)
class MultipoleTables:
    permanent: int | None  # the two terms' places among the energies
    polarization: int | None
    frames: FrameTables
    constant: float
    cutoff: float
    alpha: float  # of the screening, which is 0 unless there is a mesh or the pass is short-range
    mesh: PmeTables | None
    vacuum_boundary: bool
    field: Floats
    frequency: float
    groups: GroupTables
    in_field: Flags
    scaled: ScaledTables
    n_sets: int
    polarizability: Floats
    kind: Integers
    damping: Floats
    near_reach: Floats  # by atom: beyond this, an unscaled pair needs no special care
    short_reach: float
    local_reach: float
    local_strength: Floats


# From the terms of a pass, or from the one that it has, to the class of its `MultipoleField`.
FieldMaker = Callable[[Multipoles | None, Polarization | None, Platform], Any]


def plain_field(_: Multipoles | None, __: Polarization | None, platform: Platform) -> Any:
    return platform.kernel("multipoles.multipole_field").MultipoleField


def multipole_force(
    permanent: Multipoles | None,
    polarization: Polarization | None,
    names: tuple[str, ...],
    system: System,
    platform: Platform,
    buffer: float,
    field_maker: FieldMaker,
    short_range: bool,
) -> Force:
    """If both terms are given, they must agree in all that `MultipoleTerm` holds.

    With `short_range`, 1/r is screened so that it fades before the cutoff.
    """
    tables = _tables(permanent, polarization, names, system, platform)
    if short_range:
        tables = replace(tables, alpha=_SHORT_SCREENING / tables.cutoff)
    field = field_maker(permanent, polarization, platform)(tables, buffer, platform.threads)
    if polarization is None:
        induction = platform.kernel("multipoles.induction").Induction(field)
    elif polarization.method == "mutual":
        limits = polarization.tolerance, polarization.max_iterations
        n_polarizable = np.count_nonzero(polarization.polarizability)
        induction = platform.kernel("multipoles.induction_solver").Solver(
            field, n_polarizable, *limits
        )
    else:
        # OPT's coefficients are those of partial sums.
        coefficients = np.cumsum(polarization.coefficients[::-1])[::-1].tolist() or [1.0]
        steps = {"tcg1": 1, "tcg2": 2}.get(polarization.method, 0)
        induction = platform.kernel("multipoles.induction_series").Series(
            field, coefficients, steps, polarization.tcg_guess, polarization.tcg_peek
        )
    force: Force = platform.kernel("multipoles.multipole_force").MultipoleForce(
        tables, field, induction
    )
    return force


def self_energy(moments: LocalMoments, alpha: float) -> Floats:
    """Each atom's Ewald self energy, without the Coulomb constant."""
    dipole, quadrupole = (moments.dipole**2).sum(axis=1), (moments.quadrupole**2).sum(axis=(1, 2))
    squares = moments.charge**2 + 2 * alpha**2 / 3 * dipole + 8 * alpha**4 / 5 * quadrupole
    own: Floats = -alpha / math.sqrt(math.pi) * squares
    return own


def _tables(
    permanent: Multipoles | None,
    polarization: Polarization | None,
    names: tuple[str, ...],
    system: System,
    platform: Platform,
) -> MultipoleTables:
    term = permanent or polarization
    assert term is not None
    n_atoms, ewald = system.n_atoms, term.ewald
    lists = [permanent.scaled if permanent else ScaledPairs(), *[ScaledPairs()] * 3]
    kind, damping, reach = np.zeros(n_atoms, np.int32), np.full((1, 1), _UNDAMPED), np.zeros(1)
    if polarization is not None:
        lists[1:] = polarization.direct, polarization.polar, polarization.mutual
        kind, damping = _damping(polarization)
        reach = np.cbrt(_DAMPING_REACH[platform.precision] / damping.min(axis=1))
        reach = np.maximum(reach, _LOCAL_REACH * (polarization.method == "mutual"))
    weights = term.weights
    if weights is not None and ewald is not None:
        # Without their real-space part, the reciprocal sum over fixed atoms would mean nothing.
        weights = weights.replace(active=True)
    if permanent is None or weights is not None:
        reach = np.full_like(reach, 1e12)
    scaled = scaled_tables([(pairs.atoms, pairs.scale) for pairs in lists], n_atoms)
    alpha = polarization.polarizability if polarization else np.zeros(n_atoms)
    molecule = system.topology.molecule
    small = np.bincount(molecule)[molecule] <= _SOLVENT_ATOMS
    solvent = small & (alpha <= _SOLVENT_POLARIZABILITY)
    return MultipoleTables(
        permanent=names.index(permanent.name) if permanent else None,
        polarization=names.index(polarization.name) if polarization else None,
        frames=frame_tables(term.moments),
        constant=term.constant,
        cutoff=term.cutoff or math.inf,
        alpha=ewald.alpha if ewald else 0.0,
        mesh=pme_tables(ewald, 1.0, system.cell) if ewald else None,
        vacuum_boundary=ewald is not None and ewald.vacuum_boundary,
        field=term.field,
        frequency=term.frequency,
        groups=group_tables(weights, n_atoms),
        in_field=group_tables(term.weights, n_atoms).active,
        scaled=scaled,
        n_sets=1 if np.array_equal(scaled.scales[:, 1], scaled.scales[:, 2]) else 2,
        polarizability=alpha,
        kind=kind,
        damping=damping,
        near_reach=reach[kind],
        short_reach=_FAINT_BEYOND / ewald.alpha if ewald else math.inf,
        local_reach=_LOCAL_REACH,
        local_strength=np.where(solvent, _IN_SOLVENT, _LOCAL_STRENGTH),
    )


def _damping(term: Polarization) -> tuple[Integers, Floats]:
    """Return a kind for each atom, and a/√(α α′) between kinds."""
    # As complex numbers, two columns sort much faster than as rows.
    distinct, kind = np.unique(term.kind + 1j * term.polarizability, return_inverse=True)
    own = distinct.real.astype(int)
    thole, size = term.thole[np.ix_(own, own)], np.sqrt(np.outer(distinct.imag, distinct.imag))
    damped = thole * size > 0
    return kind.astype(np.int32), np.where(damped, thole / np.where(damped, size, 1), _UNDAMPED)
