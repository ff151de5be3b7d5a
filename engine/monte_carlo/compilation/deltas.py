"""Choose, for each term of a model, how Monte Carlo finds the change of its energy."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.bonded import bonded_table
from colmol.engine.forces.compilation import compile_model, virtual_sites
from colmol.engine.forces.electrostatics.kspace import kspace_tables
from colmol.engine.forces.external import external_deltas
from colmol.engine.forces.radial import Radial, RadialTables, distinct_rows
from colmol.engine.forces.tail_correction import tail_correction
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.monte_carlo.cell_grid import CellGrid
from colmol.engine.kernels.monte_carlo.deltas import BondedDelta, RecomputedDelta
from colmol.engine.kernels.monte_carlo.state import DeltaEnergy
from colmol.engine.monte_carlo.compilation.closed_forms import ClosedForm, closed_form
from colmol.engine.system.model import Model, Part, Term
from colmol.engine.system.system import System
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

# Collisions are counted from pairs within this share of their contact distance beyond it.
_CONTACT_SHELL = 0.05
_CONSTRAINTS = terms.DistanceConstraints | terms.RigidWater | terms.VirtualSites


@dataclass(frozen=True)
class PairDeltaTables:
    kind: Integers
    kinds_differ: bool
    components: list[tuple[int, RadialTables, ClosedForm]]  # each with its slot
    reach: Floats  # by kind, without and with a charge
    contact: Floats  # of hard spheres, or where a table ends
    hard_contact: Floats
    contact_shell: float = _CONTACT_SHELL


@dataclass
class Deltas:
    """Each energy has a slot, for which `slots` gives its name and the term that it comes from."""

    cell_grid: CellGrid = field(init=False)
    reach: float = field(init=False)
    hard_contacts: Floats = field(init=False)
    deltas: list[DeltaEnergy] = field(default_factory=list)
    inner: list[DeltaEnergy] = field(default_factory=list)  # those that one of `deltas` calls
    body_pairs: Any = None
    slots: list[tuple[str, Part | None]] = field(default_factory=list)
    rows: BondedDelta | None = None
    whole: list[Term] = field(default_factory=list)  # the terms that cannot follow single atoms

    def new_slot(self, name: str, term: Part | None) -> int:
        self.slots.append((name, term))
        return len(self.slots) - 1


def compile_deltas(
    system: System, model: Model, tails: list[terms.VanDerWaals], platform: Platform
) -> Deltas:
    """The cheaper parts come first, and the pairs, which find overlaps, before the dearer ones."""
    for part in (part for part in model.parts if isinstance(part, _CONSTRAINTS)):
        raise part.error("Monte Carlo cannot keep constraints or virtual sites")
    if len(charges := model.parts_of(terms.BeadCoulomb)) > 1:
        raise InputError("Monte Carlo takes one Coulomb term at most")
    found, cell = Deltas(), system.cell.without_walls
    pairs = _pair_tables(model, system.n_atoms, found)
    found.reach, found.hard_contacts = float(pairs.reach.max()), np.unique(pairs.hard_contact)
    found.cell_grid = CellGrid(pairs.kind, found.reach, cell)
    add_rows(found, model, system.n_atoms)
    found.deltas.append(
        platform.narrow.kernel("monte_carlo.pair_delta").PairDelta(pairs, found.cell_grid)
    )
    for outer in model.parts_of(ExternalPotential):
        slots = [found.new_slot(name, outer) for name in outer.names]
        found.deltas += external_deltas(outer, slots, system, platform)
    for term in (term for term in charges if term.ewald is not None):
        waves = kspace_tables(term, system.cell, with_mesh=True)
        slot = found.new_slot(term.reciprocal_name, term)
        found.deltas.append(platform.kernel("ewald.kspace_terms").KSpaceDelta(slot, waves))
    local = BondedTerm | terms.TabulatedPairs | terms.BeadCoulomb | ExternalPotential
    unlisted = (term for term in model.terms if not isinstance(term, local))
    others = Model(parts=(*unlisted, *model.parts_of(terms.RigidBodies)))
    if others.terms:
        found.whole += others.terms
        slots = [found.new_slot(name, None) for name in others.term_names]
        evaluator = compile_model(system, others, platform, moving=False)
        found.deltas.append(RecomputedDelta(evaluator, slots, True))
    for tail in tails:
        force = tail_correction(tail, 0, tail.cutoff or math.inf)
        evaluator = Evaluator(
            [force], system.n_atoms, 1, *virtual_sites(Model()), np.zeros(0, np.int32), False, 1
        )
        found.deltas.append(RecomputedDelta(evaluator, [found.new_slot(tail.name, None)], False))
        found.whole.append(tail)
    return found


def add_rows(found: Deltas, model: Model, n_atoms: int) -> None:
    if rows := [term for term in model.parts_of(BondedTerm) if len(term.atoms)]:
        tables = [
            (bonded_table(t, found.new_slot(t.name, t)), not t.acts_from_outside) for t in rows
        ]
        found.rows = BondedDelta(tables, n_atoms)
        found.deltas.append(found.rows)


def _pair_tables(model: Model, n_atoms: int, found: Deltas) -> PairDeltaTables:
    spheres = model.parts_of(terms.HardSpheres)
    sources = [
        term for term in model.terms if isinstance(term, terms.TabulatedPairs | terms.BeadCoulomb)
    ]
    radials = [Radial.of(term) for term in sources]
    by_kinds: list[tuple[Integers, Any]] = [(part.kind, part.contact) for part in spheres]
    by_kinds += [(radial.kind, radial.which) for radial in radials]
    first, kind = distinct_rows(np.column_stack([np.zeros(n_atoms), *(own for own, _ in by_kinds)]))
    # Kinds that every table treats alike are one, and with only one the kernel looks nothing up.
    rows = [table[np.ix_(own[first], own[first])] for own, table in by_kinds]
    kept, merged = distinct_rows(np.column_stack([np.zeros(len(first)), *rows]))
    first, kind = first[kept], merged[kind]

    def largest(tables: list[tuple[Integers, Floats]]) -> Floats:
        own = [table[np.ix_(kinds[first], kinds[first])] for kinds, table in tables]
        most: Floats = np.maximum.reduce([np.zeros((len(first),) * 2), *own])
        return most

    hard = largest(by_kinds[: len(spheres)])
    neutral = [radial for radial in radials if radial.constant is None]
    contact = np.maximum(hard, largest([(radial.kind, radial.start) for radial in neutral]))
    reach = [
        np.maximum(
            largest([(radial.kind, radial.reach) for radial in some]), hard * (1 + _CONTACT_SHELL)
        )
        for some in (neutral, radials)
    ]
    components = [
        (slot, radial.laid_out(radial.kind[first]), closed_form(radial, radial.kind[first]))
        for term, radial in zip(sources, radials, strict=True)
        for slot in [found.new_slot(term.name, term)]
        if radial.reach.any()
    ]
    return PairDeltaTables(kind, len(first) > 1, components, np.max(reach, axis=2).T, contact, hard)
