"""Gather the compiled forces that the terms of a model ask for."""

import math
from typing import Literal

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.limits import MOST_WIDTHS_IN_CUTOFF
from colmol.engine.base.table import same
from colmol.engine.errors import InputError
from colmol.engine.forces.beads import bead_forces, refuse_images_across_walls
from colmol.engine.forces.bonded import bonded_table
from colmol.engine.forces.electrostatics.multipoles import (
    FieldMaker,
    multipole_force,
    plain_field,
    self_energy,
)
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
from colmol.engine.kernels.forces.collective import UniformField
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.forces.reduced_sites import ReducedSites
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model, Term, electric_atoms, with_charges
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

# What a level of multiple time stepping takes of its terms: of fixed charges under Ewald only the
# "real-space" pairs or only the "mesh", or of multipoles only a smooth "short-range" part.
Share = Literal["whole", "real-space", "mesh", "short-range"]


class Compilation:
    """The forces of one model, as its terms ask for them. This is a `Compiler`."""

    def __init__(
        self, system: System, names: tuple[str, ...], platform: Platform, share: Share = "whole"
    ) -> None:
        self.system, self.platform = system.replace(cell=system.cell.without_walls), platform
        self._walled, self._names, self._share = system, names, share
        # The terms that share a kernel, and the forces that belong to one term.
        self.tiled: list[Term] = []
        self.multipoles: list[MultipoleTerm] = []
        self.bonded: list[BondedTerm] = []
        self.between_bodies: list[BodyTerm] = []
        self.own: list[Force] = []

    def index(self, name: str) -> int:
        return self._names.index(name)

    def add(self, force: Force) -> None:
        self.own.append(force)

    def add_bonded(self, term: BondedTerm) -> None:
        self.bonded += [term] * bool(len(term.atoms))

    def add_tile_pairs(self, term: terms.VanDerWaals | terms.Coulomb | terms.Basin) -> None:
        if self._share != "mesh" or not isinstance(term, terms.Coulomb):
            self.tiled.append(term)

    def add_tail_correction(self, term: terms.VanDerWaals) -> None:
        self.add(tail_correction(term, self.index(term.name), term.cutoff or math.inf))

    def add_pme(self, term: terms.Coulomb) -> None:
        assert term.ewald is not None
        index, cell = self.index(term.name), self.system.cell
        if self._share != "real-space":
            self.own += ewald_forces(term, term.ewald, index, cell, self.platform)

    def add_multipoles(self, term: MultipoleTerm) -> None:
        self.multipoles.append(term)
        if isinstance(term, terms.Multipoles) and (ewald := term.ewald) is not None:
            own = term.constant * self_energy(term.moments, ewald.alpha)
            index, cell = self.index(term.name), self.system.cell
            self.add(self_and_background(term, ewald, own, term.moments.charge, index, cell))

    def add_site_pairs(self, term: terms.BondDipoles | terms.ChargeDipoles | terms.Coulomb) -> None:
        # scipy's matrices load slowly.
        from colmol.engine.forces.electrostatics.site_pairs import site_force

        self.add(site_force(term, self.index(term.name), self.system.topology))

    def add_radial(self, term: terms.TabulatedPairs | terms.BeadCoulomb) -> None:
        self.own += bead_forces(term, self._names, self.system.cell, self.platform)

    def add_between_bodies(self, term: BodyTerm) -> None:
        self.between_bodies.append(term)

    def add_external(self, term: ExternalPotential) -> None:
        self.own += external_forces(term, self._names, self._walled, self.platform)

    def add_uniform_field(
        self, term: terms.ExternalField | terms.Multipoles, charge: Floats
    ) -> None:
        topology, centred = self.system.topology, self.system.cell.body_centred
        order = np.argsort(topology.molecule, kind="stable")
        first = np.searchsorted(topology.molecule[order], np.arange(topology.n_molecules + 1))
        molecules = order, first, topology.share_of_molecule()[order]
        index = self.index(term.name)
        self.add(UniformField(index, charge, term.field, term.frequency, *molecules, centred))


def compile_model(
    system: System,
    model: Model,
    platform: Platform,
    *,
    moving: bool,
    names: tuple[str, ...] | None = None,
    pairs_only: bool = False,
    share: Share = "whole",
    multipole_field: FieldMaker = plain_field,
) -> Evaluator:
    """Return an evaluator at the system's positions, with energies in the order of `names`.

    Where atoms are `moving`, the pair list has a buffer and virtual sites follow their parents.
    `pairs_only` leaves out meshes and mean fields.
    """
    model.check_atom_count(system.n_atoms)
    names = names or model.term_names
    refuse_images_across_walls(system, model)
    model, found = with_charges(model, system.charged), Compilation(system, names, platform, share)
    cell, system = system.cell, found.system
    for pairs in model.parts_of(PairTerm):
        _check_range(pairs, system)
    bodies = Bodies.of(system, model) if has_orientations(system, model) else None
    for term in model.terms:
        term.compile(found)
    # Checkpoints number the forces in this order. The pairs go first: PME takes their atom order.
    buffer = LIST_BUFFER if moving else 0.0
    soft = soft_atoms(model, system.n_atoms)
    forces = _pair_forces(Model(parts=tuple(found.tiled)), soft, names, platform, buffer)
    for both in _multipole_passes(Model(parts=tuple(found.multipoles))):
        force = multipole_force(
            *both, names, system, platform, buffer, multipole_field, share == "short-range"
        )
        if soft.any():
            force = with_parked_ghosts(force, soft, _with_frames(model, system.n_atoms))
        forces.append(force)
    if found.bonded:
        forces.append(BondedForce([bonded_table(x, found.index(x.name)) for x in found.bonded]))
    if not pairs_only:
        forces += found.own
        if bodies is not None and found.between_bodies:
            between = Model(parts=tuple(found.between_bodies))
            forces.append(body_force(between, bodies, names, cell, platform))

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
    model: Model, soft: Flags, names: tuple[str, ...], platform: Platform, buffer: float
) -> list[Force]:
    charges = list(model.parts_of(terms.Coulomb))
    passes: list[tuple[terms.VanDerWaals | terms.Basin | None, terms.Coulomb | None]] = []
    for vdw in model.parts_of(terms.VanDerWaals):
        alike = (term for term in charges if vdw.parent is None and same(term.weights, vdw.weights))
        partner = next(alike, None)
        charges = [term for term in charges if term is not partner]
        passes.append((vdw, partner))
    passes += [(None, term) for term in charges]
    passes += [(term, None) for term in model.parts_of(terms.Basin)]
    forces = []
    for term, coulomb in passes:
        repulsion = environment_of(term) if isinstance(term, terms.VanDerWaals) else term
        tables = pair_tables(repulsion, coulomb, names, len(soft), platform.single)
        force = platform.kernel("nonbonded.pair_force").PairForce(tables, buffer, platform.threads)
        own = [with_parked_ghosts(force, soft, tables.reaches > 0)]
        if isinstance(term, terms.VanDerWaals):
            own += ligand_pairs(term, names.index(term.name))
            if term.parent is not None and term.reduction is not None:
                own = [ReducedSites(each, term.parent, term.reduction) for each in own]
        forces += own
    return forces


def _multipole_passes(
    model: Model,
) -> list[tuple[terms.Multipoles | None, terms.Polarization | None]]:
    """Polarization shares its passes with a permanent term that has the same moments and range."""
    shared = ("moments", "constant", "cutoff", "ewald", "field", "frequency")
    induced = list(model.parts_of(terms.Polarization))
    passes: list[tuple[terms.Multipoles | None, terms.Polarization | None]] = []
    for term in model.parts_of(terms.Multipoles):
        alike = (x for x in induced if all(same(getattr(x, n), getattr(term, n)) for n in shared))
        partner = next(alike, None)
        induced = [other for other in induced if other is not partner]
        passes.append((term, partner))
    return passes + [(None, other) for other in induced]


def _with_frames(model: Model, n_atoms: int) -> Flags:
    """Flag the atoms that have moments, and those that define their frames."""
    electric = electric_atoms(model, n_atoms)
    needed = electric.copy()
    for term in model.parts_of(MultipoleTerm):
        axes = term.moments.axes[electric]
        needed[axes[axes >= 0]] = True
    return needed
