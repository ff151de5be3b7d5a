"""The charges of an input: one term for all pairs where that is possible, else pair by pair."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.system.cell import Cell
from colmol.engine.terms import BeadCoulomb, BodyElectrostatics, Ewald, WaveSum
from colmol.engine.terms.coarse.radial import erf, erfc
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import VACUUM_COULOMB
from colmol.io.molsim.system.boundaries import largest_distance, read_cutoff
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import by_atom_type
from colmol.io.molsim.terms.ewald import read_ewald
from colmol.io.molsim.terms.pair_forms import LENNARD_JONES, SPHERICAL_EWALD, Pair

TWO_BODY = "two_body"
_LARGEST_EXPONENT = 100


class PairCoulomb(NamedTuple):
    """strength [erf(r/spread) − erf(alpha r)] exp(−r/screening_length) / r."""

    strength: float
    spread: float
    alpha: float
    screening_length: float

    def __call__(self, r: Floats) -> Floats:
        near = erf(r / self.spread) - erf(self.alpha * r) if self.spread else erfc(self.alpha * r)
        energy: Floats = self.strength * near * np.exp(-r / self.screening_length) / r
        return energy


class Electrostatics(NamedTuple):
    """If `is_whole`, `term` holds all of `by_pair`. Ewald's sum may choose the `cutoff`."""

    by_pair: dict[Pair, PairCoulomb]
    term: BeadCoulomb | BodyElectrostatics | None
    cutoff: float
    is_whole: bool


def read_electrostatics(
    source: InputFile,
    control: Control,
    particles: Particles,
    pairs: Sequence[Pair],
    cell: Cell,
    as_bodies: bool,
) -> Electrostatics:
    group, scales, kind = source.potential, control.scales, particles.sites.kind
    types, constant = (
        particles.atom_types,
        VACUUM_COULOMB / group.positive("relpermitt", default=1.0),
    )
    screening = group.positive("scrlen") * scales.length if group.flag("lscrc") else math.inf
    cutoff, ewald = read_cutoff(source, scales, cell), None
    squares = float((particles.sites.charge**2).sum())
    of_dipoles = control.dipolar and not squares
    if of_dipoles:
        squares = float((particles.sites.dipole**2).sum())
    if group.flag("lewald") and group.flag("lrf"):
        raise group.error("lrf", "the reaction field does not go with Ewald's sum (lewald)")
    if group.flag("lewald") and squares:
        if group.flag("lscrc"):
            raise group.error("lscrc", "screening does not go with Ewald's sum (lewald)")
        strength = constant * squares / len(particles.kind)
        ewald, cutoff = read_ewald(group, scales, cell, cutoff, strength, of_dipoles)
    plain = (types.charge, np.zeros(len(types.charge)))
    sized = (
        types.charge * _size_factors(source, particles, screening),
        np.pad(_widths(source, control), (0, len(types.charge) - types.n_given)),
    )

    def of_sites(pair: Pair, sites: tuple[Floats, Floats], alpha: float) -> PairCoulomb:
        charge, width = (column[[pair.first, pair.second]] for column in sites)
        strength = constant * float(charge.prod()) if types.charge.any() else pair.inverse
        return PairCoulomb(strength, math.sqrt(2) * math.hypot(*width), alpha, screening)

    by_pair, alpha = {}, ewald.alpha if ewald else 0.0
    for pair in (pair for pair in pairs if pair.carries_coulomb):
        truncated = pair.form == SPHERICAL_EWALD and not ewald
        own = group.positive("ualphared", default=3.0) / cutoff if truncated else alpha
        if (found := of_sites(pair, plain if pair.form == LENNARD_JONES else sized, own)).strength:
            by_pair[pair] = found
    charged = [pair for pair in pairs if types.charge[[pair.first, pair.second]].all()]
    points = not (group.flag("lscrc") or sized[1].any())
    if control.dipolar:
        if not points or any(pair.form == SPHERICAL_EWALD for pair in pairs):
            cause = "not implemented: dipoles with lscrc, zatalpha or txpot='setx'"
            raise source.particle.error("txelec", cause)
        of_bodies = _of_bodies(source, control, particles, constant, cutoff, ewald)
        return Electrostatics(by_pair, of_bodies, cutoff, bool(types.charge.any()))
    one_law = all(by_pair.get(pair) == of_sites(pair, plain, alpha) for pair in charged)
    if as_bodies and points and charged and one_law:
        of_bodies = _of_bodies(source, control, particles, constant, cutoff, ewald)
        return Electrostatics(by_pair, of_bodies, cutoff, True)
    for sites in (plain, sized) if charged and not as_bodies else ():
        if all(by_pair.get(pair) == of_sites(pair, sites, alpha) for pair in charged):
            bare = not (ewald or sites[1].any() or group.flag("lscrc"))
            endless = bare and control.ensemble != "npt" and cutoff >= largest_distance(cell)
            term = BeadCoulomb(
                charge=sites[0][kind],
                width=sites[1][kind],
                constant=constant,
                cutoff=None if endless else cutoff,
                screening_length=screening if group.flag("lscrc") else None,
                ewald=ewald,
                background=False,
                name=TWO_BODY,
                reciprocal_name="reciprocal",
            )
            return Electrostatics(by_pair, term, cutoff, True)
    for name, needs_one_law in (
        ("lewald", group.flag("lewald") and (charged or by_pair)),
        ("lrf", group.flag("lrf") and (charged or by_pair)),
        ("txelec='weakcharge'", control.weak_charges and charged),
        ("lti", source.system.flag("lti") and charged and by_pair),
    ):
        if needs_one_law:
            law = "plain Coulomb law" if as_bodies else "Coulomb law"
            raise group.error("txpot", f"{name} needs one {law}, from zat, for all pairs")
    return Electrostatics(by_pair, None, cutoff, False)


def _of_bodies(
    source: InputFile,
    control: Control,
    particles: Particles,
    constant: float,
    cutoff: float,
    ewald: WaveSum | Ewald | None,
) -> BodyElectrostatics:
    group, sites, medium = source.potential, particles.sites, None
    if group.flag("lrf") and 0 < (medium := group.real("epsrf", default=0.0, lowest=0)) < 1:
        raise group.error("epsrf", "a permittivity is at least 1, or 0 for a conductor")
    if control.dipolar and group.real("relpermitt", default=1.0) != 1:
        raise group.error("relpermitt", f"it must be 1 with txelec='{control.electrostatics}'")
    term = BodyElectrostatics(
        charge=sites.charge,
        constant=constant,
        cutoff=cutoff,
        ewald=ewald,
        background=False,
        reaction_field=medium,
    )
    if not control.dipolar:
        return term.replace(
            name=TWO_BODY, reciprocal_name="reciprocal" if ewald else "reaction_field"
        )
    if control.electrostatics != "pol":
        return term.replace(dipole=sites.dipole)
    solver = source.group("nmlPolarizationIter")
    if solver.flag("ldamping"):
        raise solver.error("ldamping", "not implemented: the damping of induced dipoles")
    return term.replace(
        dipole=sites.dipole,
        polarizability=sites.polarizability,
        tolerance=solver.positive("tpolit", default=1e-4),
        max_iterations=max(solver.integer("mpolit", default=0, highest=10**6), term.max_iterations),
    )


def _size_factors(source: InputFile, particles: Particles, screening: float) -> Floats:
    """Debye and Hückel's factors for ions that keep the salt out of their hard spheres."""
    reduced = particles.atom_types.radius / screening * source.potential.flag("lscrhs")
    if reduced.max() > _LARGEST_EXPONENT:
        raise source.potential.error("scrlen", "it is too short beside the radii, with lscrhs")
    factors: Floats = np.exp(reduced) / (1 + reduced)
    return factors


def _widths(source: InputFile, control: Control) -> Floats:
    inverse = math.sqrt(2) * by_atom_type(source, "zatalpha") / control.scales.length
    return np.array([1 / value if value else 0.0 for value in inverse])
