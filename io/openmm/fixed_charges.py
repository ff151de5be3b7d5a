"""Charges and Lennard-Jones terms, which OpenMM may spread over three forces and we keep in one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.model import Part
from colmol.engine.system.system import System
from colmol.io.openmm.long_range import mesh_of, with_dispersion_correction
from colmol.io.openmm.one_four import with_one_four_pairs
from colmol.io.openmm.reading import (
    COULOMB,
    KCAL,
    NM,
    Custom,
    indices,
    kind_of,
    plain,
    refusal,
    require_images,
    table,
)

_METHODS = ("NoCutoff", "CutoffNonPeriodic", "CutoffPeriodic", "Ewald", "PME", "LJPME")
_MINIMUM = NM * 2 ** (1 / 6)  # Å for each nm of σ
_PLAIN_TABLES = "acoef(type1, type2)/r^12 - bcoef(type1, type2)/r^6"
_ROOT_TABLES = "(a/r6)^2-b/r6; r6=r^6; a=acoef(type1, type2); b=bcoef(type1, type2)"


def is_pair_force(force: Any) -> bool:
    if kind_of(force) == "CustomBondForce":
        return _listed_pairs(force) is not None
    return kind_of(force) in ("NonbondedForce", "CustomNonbondedForce")


def pair_terms(forces: list[Any], system: System) -> Iterator[Part]:
    """`forces` are all those for which `is_pair_force` holds."""
    repulsions: list[tuple[Any, terms.VanDerWaals]] = []
    listed = [np.zeros((0, 4))]  # two atoms, the distance of the minimum, and its depth
    for force in forces:
        if kind_of(force) == "NonbondedForce":
            if force.getNumParticleParameterOffsets() or force.getNumExceptionParameterOffsets():
                raise refusal(force, "parameter offsets are not implemented")
            if not force.getIncludeDirectSpace():
                raise refusal(force, "it leaves out the direct space")
            particles, exceptions = (
                table(force, "Particle"),
                table(force, "Exception").reshape(-1, 5),
            )
            yield from _charges(force, particles[:, 0], exceptions, system)
            repulsions.append((force, _mixed(force, particles[:, 1:], exceptions[:, :2])))
            listed.append(exceptions[:, [0, 1, 3, 4]] * [1, 1, _MINIMUM, 1 / KCAL])
        elif kind_of(force) == "CustomNonbondedForce":
            repulsions.append((force, _tabulated(force)))
        elif (rows := _listed_pairs(force)) is not None:
            listed.append(rows)
    pairs = np.vstack(listed)
    pairs = pairs[(pairs[:, 2] != 0) & (pairs[:, 3] != 0)]
    if not repulsions and len(pairs):
        raise refusal(forces[0], "its Lennard-Jones pairs belong to no nonbonded force")
    acting = [x for x in repulsions if x[1].depth.any()] or repulsions[: len(pairs) > 0]
    for force, term in acting:
        require_images(force, system.cell)
        if force is acting[0][0] and len(pairs):
            term = with_one_four_pairs(force, term, pairs)
        yield term


def _charges(force: Any, charge: Floats, exceptions: Floats, system: System) -> Iterator[Part]:
    method = _METHODS[force.getNonbondedMethod()]
    if method == "LJPME" or (charge.any() and method not in ("NoCutoff", "PME")):
        raise refusal(force, f"the method {method} is not implemented; take PME or NoCutoff")
    pairs, product = exceptions[:, :2].astype(np.int32), exceptions[:, 2]
    full = charge[pairs].prod(axis=1)
    if product[full == 0].any():
        raise refusal(force, "an exception gives a charge to an atom that has none")
    if not charge.any():
        return
    require_images(force, system.cell)
    cutoff = NM * plain(force.getCutoffDistance()) if method == "PME" else None
    # Rounding leaves the few scales that the force field has.
    scale = np.round(product / np.where(full == 0, 1, full), 12)
    yield terms.Coulomb(
        charge=charge,
        constant=COULOMB,
        scaled=terms.ScaledPairs(atoms=pairs, scale=scale),
        cutoff=cutoff,
        ewald=mesh_of(force, system.cell, alias_correction=False) if cutoff else None,
    )


def _mixed(force: Any, parameters: Floats, excluded: Floats) -> terms.VanDerWaals:
    kinds, kind = np.unique(parameters, axis=0, return_inverse=True)
    distance, depth = terms.mix(kinds[:, 0] * _MINIMUM / 2, kinds[:, 1] / KCAL)
    if (kinds[:, 1] < 0).any():
        raise refusal(force, "a particle has a negative epsilon")
    return _term(
        force, indices(kind.ravel()), distance, depth, excluded, force.getUseDispersionCorrection()
    )


def _tabulated(force: Any) -> terms.VanDerWaals:
    particles = Custom(force, "Particle")
    if force.getNumInteractionGroups() or force.getNumComputedValues():
        raise refusal(force, "interaction groups and computed values are not implemented")
    if particles.match("A1*A2/r^12-C1*C2/r^6") is not None:
        kinds, kind = np.unique(particles.columns("A", "C"), axis=0, return_inverse=True)
        twelve, six = (np.outer(x, x) for x in kinds.T)
    elif (root := particles.match(_ROOT_TABLES) is not None) or particles.match(
        _PLAIN_TABLES
    ) == []:
        used, kind = np.unique(np.rint(particles["type"]).astype(int), return_inverse=True)
        twelve, six = (_function(force, name)[np.ix_(used, used)] for name in ("acoef", "bcoef"))
        twelve = twelve**2 if root else twelve
    else:
        raise particles.unknown()
    excluded = table(force, "Exclusion", "getExclusionParticles").reshape(-1, 2)
    distance, depth = _minimum(force, twelve, six)
    return _term(
        force, indices(kind.ravel()), distance, depth, excluded, force.getUseLongRangeCorrection()
    )


def _function(force: Any, name: str) -> Floats:
    for index in range(force.getNumTabulatedFunctions()):
        function = force.getTabulatedFunction(index)
        if (
            force.getTabulatedFunctionName(index) == name
            and kind_of(function) == "Discrete2DFunction"
        ):
            width, height, values = function.getFunctionParameters()
            return np.reshape(values, (height, width))
    raise refusal(force, f"'{name}' is not a Discrete2DFunction")


def _minimum(force: Any, twelve: Floats, six: Floats) -> tuple[Floats, Floats]:
    """Return the place and the depth of the minimum of twelve / r¹² − six / r⁶."""
    well = (twelve > 0) & (six > 0)
    if twelve[~well].any() or six[~well].any():
        raise refusal(force, "a Lennard-Jones pair has no minimum")
    ratio = np.where(well, six, 1) / np.where(well, twelve, 1)
    return well * NM * (2 / ratio) ** (1 / 6), six * ratio / 4 / KCAL


def _term(
    force: Any, kind: Integers, distance: Floats, depth: Floats, excluded: Floats, tail: bool
) -> terms.VanDerWaals:
    cut = force.getNonbondedMethod() != force.NoCutoff
    switched = cut and force.getUseSwitchingFunction()
    term = terms.VanDerWaals(
        kind=kind,
        distance=distance,
        depth=depth,
        scaled=terms.ScaledPairs(atoms=indices(excluded)),
        cutoff=NM * plain(force.getCutoffDistance()) if cut else None,
        switch=NM * plain(force.getSwitchingDistance()) if switched else None,
    )
    corrected = tail and force.usesPeriodicBoundaryConditions()
    return with_dispersion_correction(term, amoeba=False) if corrected else term


def _listed_pairs(force: Any) -> Floats | None:
    """Return the rows of a CustomBondForce that holds 1-4 pairs, and None for any other."""
    if "/r" not in force.getEnergyFunction().replace(" ", "") or not force.getNumBonds():
        return None
    rows = Custom(force, "Bond")
    if factor := rows.match("#*epsilon*((sigma/r)^12-(sigma/r)^6)"):
        depth = factor[0] / 4 * rows["epsilon"] / KCAL
        return np.column_stack([rows.atoms, _MINIMUM * rows["sigma"], depth])
    if rows.match("-C/r^6+A/r^12") is not None:
        return np.column_stack([rows.atoms, *_minimum(force, rows["A"], rows["C"])])
    return None
