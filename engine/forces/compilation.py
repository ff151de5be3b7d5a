"""Choose a compiled force for each term of a model."""

import math

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.limits import MOST_WIDTHS_IN_CUTOFF
from colmol.engine.base.table import same
from colmol.engine.editing.alchemy import electric_atoms
from colmol.engine.errors import InputError
from colmol.engine.forces.beads import bead_forces, refuse_images_across_walls, with_charges
from colmol.engine.forces.bonded import bonded_table
from colmol.engine.forces.electrostatics.multipoles import multipole_force, self_energy
from colmol.engine.forces.electrostatics.pme import ewald_forces, self_and_background
from colmol.engine.forces.external import external_forces
from colmol.engine.forces.pair_tables import pair_tables
from colmol.engine.forces.rigid_bodies import body_force
from colmol.engine.forces.soft_cores import (
    environment_of,
    ligand_pairs,
    soft_atoms,
    with_parked_ghosts,
)
from colmol.engine.forces.tail_correction import tail_correction
from colmol.engine.kernels.forces.bonded import BondedForce
from colmol.engine.kernels.forces.collective import CentreDistance, UniformField
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.forces.reduced_sites import ReducedSites
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model, Term
from colmol.engine.system.system import System
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.body_frames import Bodies, has_orientations
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm
from colmol.engine.terms.external.walls_and_fields import ExternalPotential
from colmol.engine.terms.nonbonded.multipoles import MultipoleTerm
from colmol.engine.terms.nonbonded.pair_term import PairTerm

# How far the pair list reaches beyond the cutoff when atoms move, in Å. It changes no result
# beyond rounding: more makes each step dearer, and less makes the list expire sooner.
LIST_BUFFER = 1.2


def compile_model(
    system: System,
    model: Model,
    platform: Platform,
    *,
    moving: bool,
    names: tuple[str, ...] | None = None,
    pairs_only: bool = False,
) -> Evaluator:
    """Return an evaluator at the system's positions, with energies in the order of `names`.

    Where atoms are `moving`, the pair list has a buffer and virtual sites follow their parents.
    `pairs_only` leaves out meshes and mean fields.
    """
    model.check_atom_count(system.n_atoms)
    names = names or model.term_names
    refuse_images_across_walls(system, model)
    walled, model = system, with_charges(model, system.charged)
    system = system.replace(cell=system.cell.without_walls)
    for term in model.parts_of(PairTerm):
        _check_range(term, system)
    bodies = Bodies.of(system, model) if has_orientations(system, model) else None
    # The pair forces go first: the mesh visits the atoms in their order.
    buffer = LIST_BUFFER if moving else 0.0
    forces = _pair_forces(system, model, names, platform, buffer)
    forces += _multipole_forces(system, model, names, platform, buffer)
    rows = [term for term in model.parts_of(BondedTerm) if len(term.atoms)]
    if rows:
        forces.append(BondedForce([bonded_table(term, names.index(term.name)) for term in rows]))
    for other in () if pairs_only else model.terms:
        if isinstance(other, terms.TabulatedPairs | terms.BeadCoulomb | terms.SoftPairs):
            forces += bead_forces(other, names, system.cell, platform)
        elif isinstance(other, ExternalPotential):
            forces += external_forces(other, names, walled, platform)
        elif not isinstance(other, BodyTerm):
            forces += _other_forces(other, names.index(other.name), system, platform)
    if bodies is not None and model.parts_of(BodyTerm) and not pairs_only:
        forces.append(body_force(model, bodies, names, walled.cell, platform))

    sites, weights = virtual_sites(model if moving else Model())
    evaluator = Evaluator(
        forces,
        system.n_atoms,
        max(len(names), 1),
        sites,
        weights,
        fixed_atoms(model),
        system.bonds_cross_cell,
        platform.threads,
    )
    evaluator.position[:] = system.position
    evaluator.vectors = system.cell.vectors
    if bodies is not None:
        evaluator.orient(bodies.orientation[bodies.body])
    return evaluator


def fixed_atoms(model: Model) -> Integers:
    listed = [part.atoms for part in model.parts_of(terms.FixedAtoms)]
    return np.unique(np.concatenate([np.zeros(0, np.int32), *listed]))


def virtual_sites(model: Model) -> tuple[Integers, Floats]:
    """Return rows of a site and its three parents, and the parents' weights."""
    parts = model.parts_of(terms.VirtualSites)
    rows = [np.column_stack([part.site, part.parents]) for part in parts]
    sites = np.vstack([np.zeros((0, 4), np.int32), *rows])
    if len(np.unique(sites[:, 0])) < len(sites) or np.isin(sites[:, 0], sites[:, 1:]).any():
        raise InputError("a virtual site is defined twice, or is the parent of another")
    return sites, np.vstack([np.zeros((0, 3)), *(part.weight for part in parts)])


def _check_range(term: PairTerm, system: System) -> None:
    if not system.cell.periodic or isinstance(term, terms.Basin):
        return
    if term.cutoff is None:
        raise term.error("a periodic system needs a cutoff")
    width = system.cell.width
    if term.cutoff + LIST_BUFFER > MOST_WIDTHS_IN_CUTOFF * width:
        raise term.error(
            f"cutoff={term.cutoff:g} Å is too long for a cell that is {width:.3g} Å wide; "
            f"the limit is {MOST_WIDTHS_IN_CUTOFF} widths"
        )


def _pair_forces(
    system: System, model: Model, names: tuple[str, ...], platform: Platform, buffer: float
) -> list[Force]:
    charges = [term for term in model.parts_of(terms.Coulomb) if term.representative is None]
    passes: list[tuple[terms.VanDerWaals | terms.Basin | None, terms.Coulomb | None]] = []
    for vdw in model.parts_of(terms.VanDerWaals):
        alike = (term for term in charges if vdw.parent is None and same(term.weights, vdw.weights))
        partner = next(alike, None)
        charges = [term for term in charges if term is not partner]
        passes.append((vdw, partner))
    passes += [(None, term) for term in charges]
    passes += [(term, None) for term in model.parts_of(terms.Basin)]
    forces, soft = [], soft_atoms(model, system.n_atoms)
    for term, coulomb in passes:
        repulsion = environment_of(term) if isinstance(term, terms.VanDerWaals) else term
        tables = pair_tables(repulsion, coulomb, names, system.n_atoms, platform.single)
        force = platform.kernel("nonbonded.pair_force").PairForce(tables, buffer, platform.threads)
        own = [with_parked_ghosts(force, soft, tables.reaches > 0)]
        if isinstance(term, terms.VanDerWaals):
            own += ligand_pairs(term, names.index(term.name))
            if term.parent is not None and term.reduction is not None:
                own = [ReducedSites(each, term.parent, term.reduction) for each in own]
        forces += own
    return forces


def _multipole_forces(
    system: System, model: Model, names: tuple[str, ...], platform: Platform, buffer: float
) -> list[Force]:
    """Polarization shares its passes with a permanent term that has the same moments and range."""
    shared = ("moments", "constant", "cutoff", "ewald", "field", "frequency")
    induced = list(model.parts_of(terms.Polarization))
    passes: list[tuple[terms.Multipoles | None, terms.Polarization | None]] = []
    for term in model.parts_of(terms.Multipoles):
        alike = (x for x in induced if all(same(getattr(x, n), getattr(term, n)) for n in shared))
        partner = next(alike, None)
        induced = [other for other in induced if other is not partner]
        passes.append((term, partner))
    passes += [(None, other) for other in induced]
    forces = [multipole_force(*both, names, system, platform, buffer) for both in passes]
    if not (forces and (soft := soft_atoms(model, system.n_atoms)).any()):
        return forces
    return [with_parked_ghosts(force, soft, _with_frames(model, len(soft))) for force in forces]


def _with_frames(model: Model, n_atoms: int) -> Flags:
    """Flag the atoms that have moments, and those that define their frames."""
    electric = electric_atoms(model, n_atoms)
    needed = electric.copy()
    for term in model.parts_of(MultipoleTerm):
        axes = term.moments.axes[electric]
        needed[axes[axes >= 0]] = True
    return needed


def _other_forces(term: Term, index: int, system: System, platform: Platform) -> list[Force]:
    topology = system.topology
    match term:
        case terms.VanDerWaals(tail_correction=True) if system.cell.periodic:
            return [tail_correction(term, index, term.cutoff or math.inf)]
        case terms.Coulomb() if term.ewald is not None:
            return ewald_forces(term, term.ewald, index, system.cell, platform)
        case (
            terms.Coulomb(representative=np.ndarray()) | terms.BondDipoles() | terms.ChargeDipoles()
        ):
            from colmol.engine.forces.electrostatics.site_pairs import (
                site_force,  # scipy's matrices load slowly
            )

            return [site_force(term, index, topology)]
        case terms.CentreRestraint():
            sides = [(atoms, _shares(topology.mass[atoms])) for atoms in (term.first, term.second)]
            bounds = (term.stiffness, term.lower, term.upper)
            return [CentreDistance(index, sides, *bounds, term.nearest_image)]
        case terms.ExternalField():
            return [_uniform_field(term, term.charge, index, system)]
        case terms.Multipoles():
            charge, ewald, forces = term.moments.charge, term.ewald, []
            if ewald is not None:
                own = term.constant * self_energy(term.moments, ewald.alpha)
                forces.append(self_and_background(term, ewald, own, charge, index, system.cell))
            if term.field.any():
                active = term.weights.active if term.weights else True
                forces.append(_uniform_field(term, charge * active, index, system))
            return forces
        case (
            BondedTerm()
            | terms.VanDerWaals()
            | terms.Coulomb()
            | terms.Basin()
            | terms.Polarization()
        ):
            return []
    raise term.error("there is no kernel for this term")


def _uniform_field(
    term: terms.ExternalField | terms.Multipoles, charge: Floats, index: int, system: System
) -> Force:
    topology = system.topology
    order = np.argsort(topology.molecule, kind="stable")
    first = np.searchsorted(topology.molecule[order], np.arange(topology.n_molecules + 1))
    molecules = order, first, topology.share_of_molecule()[order]
    centred = system.cell.body_centred
    return UniformField(index, charge, term.field, term.frequency, *molecules, centred)


def _shares(mass: Floats) -> Floats:
    return mass / mass.sum() if mass.any() else np.full(len(mass), 1 / len(mass))
