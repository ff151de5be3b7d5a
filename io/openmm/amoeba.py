"""AMOEBA's van der Waals term, multipoles and polarization."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Part
from colmol.engine.terms.nonbonded.local_moments import is_axial
from colmol.io.openmm.long_range import mesh_of, with_dispersion_correction
from colmol.io.openmm.reading import COULOMB, KCAL, NM, indices, plain, refusal, table

_FRAMES = np.array(["z-then-x", "bisector", "z-bisector", "threefold", "z-only", "none"])
_METHODS = ("mutual", "direct", "opt")
_BUFFERS = (0.07, 0.12)
_Z_ONLY_LIMIT = 0.866
_TAPER = 0.9  # of the cutoff

Pairs = set[tuple[int, int]]


def van_der_waals(force: Any) -> Iterator[Part]:
    x = table(force, "Particle")
    if (force.getAlchemicalMethod() and x[:, 4].any()) or (x[:, 6:] != 1).any():
        raise refusal(force, "alchemical and scaled particles are not implemented")
    typed = force.getUseParticleTypes()
    if typed:
        used, kind = np.unique(x[:, 5].astype(int), return_inverse=True)
        kinds = table(force, "ParticleType")
    else:
        kinds, kind = np.unique(x[:, 1:3], axis=0, return_inverse=True)
        used = np.arange(len(kinds))
    rules = force.getSigmaCombiningRule().lower(), force.getEpsilonCombiningRule().lower()
    distance, depth = terms.mix(NM * kinds[:, 0], kinds[:, 1] / KCAL, *rules)
    for first, second, sigma, epsilon in table(force, "TypePair") if typed else ():
        both = [int(first), int(second)], [int(second), int(first)]
        distance[both], depth[both] = NM * sigma, epsilon / KCAL
    buffered = force.getPotentialFunction() == force.Buffered147
    atoms = range(len(x))
    excluded = {_ordered(a, b) for a in atoms for b in force.getParticleExclusions(a) if a != b}
    reduced = (x[:, 3] != 0) & (x[:, 0] != atoms)
    cutoff = NM * plain(force.getCutoffDistance()) if force.getNonbondedMethod() else None
    term = terms.VanDerWaals(
        kind=indices(kind.ravel()),
        distance=distance[np.ix_(used, used)] * (1 if buffered else 2 ** (1 / 6)),
        depth=depth[np.ix_(used, used)],
        potential="buffered-14-7" if buffered else "lennard-jones",
        coefficients=np.array(_BUFFERS if buffered else ()),
        scaled=_scaled((excluded, 0)),
        parent=np.where(reduced, x[:, 0], atoms) if reduced.any() else None,
        reduction=np.where(reduced, x[:, 3], 1) if reduced.any() else None,
        cutoff=cutoff,
        switch=cutoff and _TAPER * cutoff,
    )
    if cutoff and force.getUseDispersionCorrection():
        if not buffered:
            raise refusal(force, "a dispersion correction needs the potential Buffered147")
        term = with_dispersion_correction(term, amoeba=True)
    yield term


def multipoles(force: Any, cell: Cell) -> Iterator[Part]:
    x = table(force, "Multipole")
    thole, damping, polarizability = x[:, 17:].T
    periodic = force.getNonbondedMethod() == force.PME
    shared: dict[str, Any] = {
        "moments": _moments(force, x),
        "constant": COULOMB,
        "cutoff": NM * plain(force.getCutoffDistance()) if periodic else None,
        "ewald": mesh_of(force, cell, alias_correction=True) if periodic else None,
    }

    def related(kind: int) -> Pairs:
        return {(a, b) for a in range(len(x)) for b in force.getCovalentMap(a, kind) if a < b}

    # OpenMM has these scales built in, whatever a force field's file says.
    near = related(force.Covalent12) | related(force.Covalent13)
    one_four, one_five = related(force.Covalent14), related(force.Covalent15)
    yield terms.Multipoles(scaled=_scaled((near, 0), (one_four, 0.4), (one_five, 0.8)), **shared)
    if not polarizability.any():
        return
    usual = np.isclose(damping, polarizability ** (1 / 6), rtol=1e-7, atol=0) & (thole > 0)
    if not (usual | (damping == 0)).all():
        raise refusal(force, "a damping factor is neither 0 nor the polarizability's sixth root")
    values, kind = np.unique(thole * (damping != 0), return_inverse=True)
    grouped, method = related(force.PolarizationCovalent11), _METHODS[force.getPolarizationType()]
    yield terms.Polarization(
        polarizability=NM**3 * polarizability,
        thole=np.minimum.outer(values, values),
        kind=indices(kind),
        direct=_scaled((grouped, 0)),
        polar=_scaled((near, 0), (one_four & grouped, 0.5)),
        method=method,
        coefficients=np.array(force.getExtrapolationCoefficients() if method == "opt" else ()),
        tolerance=force.getMutualInducedTargetEpsilon(),
        max_iterations=force.getMutualInducedMaxIterations(),
        **shared,
    )


def _moments(force: Any, x: Floats) -> terms.LocalMoments:
    """`x` has OpenMM's parameters of each multipole."""
    quadrupole = NM**2 * x[:, 4:13].reshape(-1, 3, 3)
    frame, axes = _FRAMES[x[:, 13].astype(int)], np.maximum(x[:, 14:17], -1)
    if x[(frame == "none") & (axes[:, 0] >= 0), 1:13].any():
        cause = "a dipole or quadrupole has NoAxisType but names a Z atom"
        raise refusal(force, f"{cause}; give it an axis type, or -1 for its atoms")
    moments = terms.LocalMoments(
        charge=x[:, 0],
        dipole=NM * x[:, 1:4],
        quadrupole=(quadrupole + quadrupole.transpose(0, 2, 1)) / 2,
        frame=frame,
        axes=axes,
    )
    # Where x points is a convention, which matters only to moments that are not axial.
    skew = ~is_axial(moments)
    # A threefold frame of ours points it at the first of its atoms, and OpenMM's at the second.
    swapped = (skew & (frame == "threefold"))[:, None]
    moments = moments.replace(axes=np.where(swapped, axes[:, [1, 0, 2]], axes))
    lone = (skew & (frame == "z-only")).any()
    return moments.replace(z_only_limit=_Z_ONLY_LIMIT) if lone else moments


def _ordered(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a < b else (b, a)


def _scaled(*sets: tuple[Pairs, float]) -> terms.ScaledPairs:
    scale = {pair: value for pairs, value in sets for pair in sorted(pairs)}
    return terms.ScaledPairs(atoms=indices(list(scale)), scale=np.array(list(scale.values())))
