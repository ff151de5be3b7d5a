"""Bonds, angles and cross-links, each (k/p)(x − x₀)ᵖ."""

import math
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.system.model import Term
from colmol.engine.terms import Angles, Bonds, PowerAngles, PowerBonds
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import Scales
from colmol.io.molsim.system.particles import Particles

_HIGHEST_POWER = 16


class Spring(NamedTuple):
    """stiffness (x − rest)^power, in the engine's units."""

    stiffness: float
    rest: float
    power: int


def read_spring(source: InputFile, scales: Scales, name: str, *index: int) -> Spring:
    group = source.group("nmlPotentialChain")
    constant = group.real(f"{name}%k", *index, default=0.0) * scales.energy
    power = (
        group.integer(f"{name}%p", *index, default=2, lowest=1, highest=_HIGHEST_POWER)
        if constant
        else 2
    )
    if name == "angle":
        rest = group.real("angle%eq", *index, default=math.pi / scales.angle) * scales.angle
        # Whatever the power, MOLSIM converts the constant as that of a square.
        return Spring(constant / power / scales.angle**2, rest, power)
    rest = group.real(f"{name}%eq", *index, default=0.0, lowest=0) * scales.length
    return Spring(constant / power / scales.length**power, rest, power)


def bonded_terms(
    source: InputFile, scales: Scales, particles: Particles, cross_links: Integers
) -> list[Term]:
    terms = []
    for name, length in (("bond", 2), ("angle", 3)):
        springs = [
            (chains.runs(length), read_spring(source, scales, name, chains.number))
            for chains in particles.chain_types
        ]
        terms += _terms(name, springs)
    if len(cross_links):
        terms += _terms("crosslink", [(cross_links, read_spring(source, scales, "clink"))])
    return terms


def _terms(name: str, springs: list[tuple[Integers, Spring]]) -> list[Term]:
    acting = [(rows, spring) for rows, spring in springs if len(rows) and spring.stiffness]
    if not acting:
        return []
    atoms, repeats = np.concatenate([rows for rows, _ in acting]), [len(x) for x, _ in acting]
    stiffness, rest, power = (
        np.repeat(column, repeats) for column in zip(*(spring for _, spring in acting), strict=True)
    )
    harmonic = (power == 2).all()
    if name == "angle" and harmonic:
        return [Angles(atoms=atoms, stiffness=stiffness, angle=rest)]
    if name == "angle":
        return [PowerAngles(atoms=atoms, stiffness=stiffness, angle=rest, power=power)]
    if harmonic:
        return [Bonds(atoms=atoms, stiffness=stiffness, length=rest, name=name)]
    return [PowerBonds(atoms=atoms, stiffness=stiffness, length=rest, power=power, name=name)]
