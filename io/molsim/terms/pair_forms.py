"""What the input says of each pair of types, as values that are equal where pairs are alike."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import nearest_match
from colmol.engine.terms.coarse import potentials
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import GAS_CONSTANT, KJ_PER_KCAL, VACUUM_COULOMB
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import by_atom_type
from colmol.io.molsim.terms.library import nemo, read_entry
from colmol.io.molsim.terms.water import MODELS

LENNARD_JONES, SERIES, SPHERICAL_EWALD, USER = "(1,6,12)", "", "setx", "user"
_UNCHARGED = ("sw", "ramp", "asakura-oosawa")
_FORMS = (SERIES, LENNARD_JONES, SPHERICAL_EWALD, *_UNCHARGED, *MODELS)
_HIGHEST_POWER = 200


class Soft(NamedTuple):
    """A function of `engine.potentials`, with its arguments."""

    make: Callable[..., potentials.Potential]
    arguments: tuple[Any, ...]


class Pair(NamedTuple):
    """Two atom types, from 0, and the `number` of their particles' types in the list `txpot`.

    `inverse` is the series' coefficient of 1/r, which counts only where no type has a charge.
    """

    first: int
    second: int
    number: int
    form: str
    soft: Soft | None
    inverse: float = 0.0

    @property
    def carries_coulomb(self) -> bool:
        return self.form in (SERIES, LENNARD_JONES, SPHERICAL_EWALD, USER)


def read_pairs(source: InputFile, control: Control, particles: Particles) -> Iterator[Pair]:
    group, scales, types = source.potential, control.scales, particles.atom_types
    sigma = by_atom_type(source, "sigat") * scales.length
    epsilon = by_atom_type(source, "epsat") * scales.energy
    for number, pairs in enumerate(_by_particle_types(particles), 1):
        form = _form(source, number, pairs)
        if form.startswith("nemo:"):
            kind, rows = read_entry(source, form, number, len(pairs))
        elif form in MODELS and len(pairs) != 6:
            cause = f"'{form}' needs one type of particle with the atom types O, H and M"
            raise group.error("txpot", cause, number)
        for row, (listed, first, second) in enumerate(pairs):
            both, inverse = [first, second], 0.0
            soft: Soft | None
            if form in source.user.potentials:
                soft = Soft(potentials.Potential, (source.user.potentials[form],))
            elif form.startswith("nemo:"):
                charges = rows[row][0] * rows[row][1] / group.positive("relpermitt", default=1.0)
                soft = Soft(nemo, (kind, VACUUM_COULOMB * KJ_PER_KCAL * charges, *rows[row][2:]))
            elif form in MODELS:
                soft = Soft(MODELS[form], (first - pairs[0][1], second - pairs[0][1]))
            elif form == LENNARD_JONES:
                soft = _lennard_jones(source, sigma[both], epsilon[both])
            elif form == "asakura-oosawa":
                soft = _depletion(source, control, float(types.radius[0]))
            elif form in _UNCHARGED:
                soft = _well(source, control, form, float(types.radius[both].sum()), number)
            else:
                series = _series(source, control, listed)
                inverse = series.pop(1, 0.0)
                soft = Soft(_power_series, tuple(sorted(series.items()))) if series else None
            yield Pair(
                first,
                second,
                number,
                USER if form in source.user.potentials else form,
                soft,
                inverse,
            )


def _by_particle_types(particles: Particles) -> list[list[tuple[int, int, int]]]:
    """For each two types of particle, list their pairs of atom types, each after its number."""
    owner = particles.atom_types.particle_type.tolist()
    types = itertools.combinations_with_replacement(range(len(particles.counts)), 2)
    found: dict[tuple[int, int], list[tuple[int, int, int]]] = {both: [] for both in types}
    atoms = itertools.combinations_with_replacement(range(particles.atom_types.n_given), 2)
    for number, (first, second) in enumerate(atoms, 1):
        found[owner[first], owner[second]].append((number, first, second))
    return list(found.values())


def _form(source: InputFile, number: int, pairs: list[tuple[int, int, int]]) -> str:
    group = source.potential
    form = group.text("txpot", number, default="").lower()
    if form in source.user.potentials or form.startswith("nemo:"):
        return form
    # MOLSIM knows this name only as a label for a series.
    if form == "tip4p" and any(group.integer("npot", listed, default=0) for listed, *_ in pairs):
        return SERIES
    if form not in _FORMS:
        earlier = (group.text("txpot", other, default="").lower() for other in range(1, number))
        if form not in earlier:
            cause = f"'{form}' is unknown, so, as in MOLSIM, the default series applies"
            group.warn("txpot", cause + nearest_match(form, _FORMS), number)
        return SERIES
    return form


def _power_series(*terms: tuple[int, float]) -> potentials.Potential:
    return potentials.power_series(dict(terms))


def _series(source: InputFile, control: Control, number: int) -> dict[int, float]:
    group, scales = source.potential, control.scales
    series: dict[int, float] = {}
    for term in range(1, group.integer("npot", number, default=0, lowest=0) + 1):
        power = group.integer("ipot", term, number, lowest=-_HIGHEST_POWER, highest=_HIGHEST_POWER)
        if abs(power * math.log10(scales.length)) > 200:
            raise group.error("ipot", "this power of the unit of length overflows", term, number)
        if coefficient := group.real("ucoff", term, number, default=0.0):
            series[power] = (
                series.get(power, 0) + coefficient * scales.energy * scales.length**power
            )
    return series


def _lennard_jones(source: InputFile, sigmas: Floats, epsilons: Floats) -> Soft | None:
    group, sigma, epsilon = source.potential, float(sigmas.mean()), float(np.sqrt(epsilons.prod()))
    if not (sigma and epsilon):
        return None
    if not group.flag("lljcut"):
        return Soft(potentials.lennard_jones, (epsilon, sigma))
    cutoff = group.positive("ljrcut", default=2 ** (1 / 6)) * sigma
    shift = group.real("ljushift", default=1.0) * epsilon
    return Soft(potentials.lennard_jones, (epsilon, sigma, cutoff, shift))


def _well(source: InputFile, control: Control, form: str, contact: float, number: int) -> Soft:
    group, scales = source.potential, control.scales
    if not contact:
        raise group.error("txpot", f"'{form}' needs hard spheres, but both radat are 0", number)
    depth = group.real(f"epsilon_{form}", default=1.0) * scales.energy
    reach = group.real(f"lambda_{form}", default=1.1, lowest=1) * contact
    smoothing = group.real(f"alpha_{form}", default=1e-3, lowest=0) * scales.length
    if form == "sw":
        return Soft(potentials.square_well, (depth, reach, smoothing))
    return Soft(potentials.ramp, (depth, contact, reach, smoothing))


def _depletion(source: InputFile, control: Control, radius: float) -> Soft:
    group, length = source.potential, control.scales.length
    if group.real("factor_dep", default=1.0) != 1:
        raise group.error("factor_dep", "not implemented: a depletion layer of another thickness")
    pressure = GAS_CONSTANT * control.temperature * group.real("rho_dep", lowest=0) / length**3
    return Soft(potentials.asakura_oosawa, (radius, group.positive("rad_dep") * length, pressure))
