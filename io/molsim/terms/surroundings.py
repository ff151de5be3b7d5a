"""The external potentials, dielectric boundaries and slab correction of an input."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.limits import MOST_WAVES
from colmol.engine.builders.beads.packing import Forbids
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Term
from colmol.engine.terms import BeadCoulomb, WaveSum
from colmol.engine.terms.coarse.rigid_bodies import BodyElectrostatics
from colmol.engine.terms.external.slab import SlabCorrection
from colmol.engine.terms.external.walls_and_fields import ExternalPotential
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.terms.dielectrics import read_boundary, read_cavity
from colmol.io.molsim.terms.external import read_external


def read_surroundings(
    source: InputFile, control: Control, particles: Particles, cell: Cell, pair_terms: list[Term]
) -> list[ExternalPotential]:
    """A slab correction also takes the surface term from the Ewald sum in `pair_terms`."""
    terms: list[ExternalPotential] = []
    if source.potential.flag("luext"):
        terms += read_external(source, control, particles, cell)
    if control.electrostatics == "dieldis":
        terms += read_boundary(source, control, particles, cell)
    if control.electrostatics == "dipsphimage":
        terms.append(read_cavity(source, control, particles, cell))
    if source.potential.flag("lewald2dlc"):
        terms += _slab_correction(source, particles, cell, pair_terms)
    if source.system.flag("lti") and any(term.acts_on_charges for term in terms):
        cause = "not implemented: weakened charges in external fields, at boundaries or in slabs"
        raise source.system.error("lti", cause)
    return terms


def forbidden_places(terms: list[ExternalPotential], particles: Particles) -> Forbids | None:
    """Return a test of the particles' centres that holds however they are turned."""
    if not terms:
        return None
    sizes = np.bincount(particles.sites.particle)

    def forbids(chosen: Integers, places: Floats) -> Flags:
        barred = np.zeros(len(chosen), bool)
        for site in range(sizes[chosen].max(initial=0)):
            atoms = particles.leader[chosen] + np.minimum(site, sizes[chosen] - 1)
            for term in terms:
                barred |= term.forbids(atoms, places)
        return barred

    return forbids


def _slab_correction(
    source: InputFile, particles: Particles, cell: Cell, pair_terms: list[Term]
) -> list[SlabCorrection]:
    group = source.potential
    if not group.flag("lewald"):
        group.warn("lewald2dlc", "it has no effect without lewald")
        return []
    if cell.shape != "orthorhombic":
        raise group.error("lewald2dlc", "the slab correction needs txbc='xyz'")
    if particles.sites.dipole.any() or particles.sites.polarizability.any():
        raise group.error("lewald2dlc", "not implemented: the slab correction for dipoles")
    if not particles.sites.charge.any():
        return []
    for index, term in enumerate(pair_terms):
        if isinstance(term, BeadCoulomb | BodyElectrostatics) and (ewald := term.ewald):
            pair_terms[index] = term.replace(ewald=ewald.replace(vacuum_boundary=False))
            break
    else:
        raise group.error("lewald2dlc", "not implemented: the slab correction for this model")
    if not ewald.vacuum_boundary:
        cause = "without it, lewald2dlc leaves out the dipole term 2πMz²/V, which a slab needs"
        group.warn("lsurf", cause)
    waves = ewald.highest if isinstance(ewald, WaveSum) else int(ewald.grid[:2].max()) // 2
    correction = SlabCorrection(
        charge=term.charge,
        highest=min(waves, MOST_WAVES),
        square=isinstance(ewald, WaveSum) and ewald.cube,
        dipole_term=ewald.vacuum_boundary,
        constant=term.constant,
        name=term.reciprocal_name,
    )
    return [correction]
