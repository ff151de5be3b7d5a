"""Monte Carlo of rigid bodies: moves see one "atom" for each body, and energies see the sites."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_WAVES
from colmol.engine.forces.compilation import compile_model
from colmol.engine.forces.rigid_bodies import body_tables, lattice_tables, only, physics_of
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.monte_carlo.cell_grid import CellGrid
from colmol.engine.kernels.monte_carlo.site_deltas import SiteDeltas
from colmol.engine.kernels.monte_carlo.state import Configuration
from colmol.engine.monte_carlo.compilation.deltas import Deltas, add_rows, compile_deltas
from colmol.engine.monte_carlo.moves import Move
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part, Term
from colmol.engine.system.subsets import SomeTable, take_atoms
from colmol.engine.system.system import System
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.rigid_bodies import (
    BodyElectrostatics,
    BodyPairs,
    HardShapes,
    RigidBodies,
)
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

# A mesh's sum is replaced by the waves up to where exp(−k²/4α²) is 1e-7.
_LAST_WAVE = 2 * math.sqrt(-math.log(1e-7))
_CONSTRAINTS = terms.DistanceConstraints | terms.RigidWater | terms.VirtualSites
_HARD = terms.HardSpheres | HardShapes


@dataclass(frozen=True)
class BodyView:
    """A system and a model of sites, of which the first `n_real` are no ghosts."""

    system: System
    model: Model
    bodies: Bodies
    n_real: int

    def of_bodies(self, table: SomeTable) -> SomeTable:
        return take_atoms(table, self.bodies.leader, self.system.n_atoms, self.bodies.body)

    def moved_system(self) -> System:
        topology, body = self.system.topology, self.bodies.body
        between = topology.bonds[body[topology.bonds[:, 0]] != body[topology.bonds[:, 1]]]
        topology = self.of_bodies(topology.replace(bonds=between))
        return System(
            topology=topology.replace(mass=np.bincount(body, self.system.topology.mass)),
            position=self.bodies.centre,
            cell=self.system.cell,
        )

    def moved_model(self) -> Model:
        """Return what moves must know of, and the rows that act on centres."""
        apart = Term | _HARD | _CONSTRAINTS | RigidBodies
        parts = [x for x in self.model.parts if not isinstance(x, apart) or self._on_centres(x)]
        for titration in self.model.parts_of(terms.Titration):
            atoms = np.append(titration.sites, titration.partner[titration.partner >= 0])
            several = np.diff(self.bodies.first)[self.bodies.body[atoms]] > 1
            if several.any() or self.model.parts_of(BodyElectrostatics):
                raise titration.error("not implemented for the sites of rigid bodies")
        return self.of_bodies(Model(parts=tuple(parts)))

    def moved_plan(self, plan: MonteCarlo) -> MonteCarlo:
        if plan.coupling is not None:
            raise plan.coupling.error("not implemented for rigid bodies")
        return self.of_bodies(plan.replace(moves=tuple(map(self._led, plan.moves))))

    def compile_deltas(
        self, tails: list[terms.VanDerWaals], charge: Floats, thermal_energy: float,
        platform: Platform,
    ) -> Deltas:  # fmt: skip
        platform, electric = platform.narrow, only(self.model, BodyElectrostatics)
        electric = None if electric is None or electric.is_polarizable else electric
        own = Model(
            parts=tuple(
                x for x in self.model.parts if isinstance(x, _HARD | BodyPairs) or x is electric
            )
        )
        rest = [x for x in self.model.parts if x not in own.parts and not self._on_centres(x)]
        found = compile_deltas(self.system, Model(parts=tuple(rest)), tails, platform)
        of_sites = found.deltas if any(isinstance(part, Term) for part in rest) else []
        found.deltas, found.rows = [], None
        add_rows(found, self.moved_model(), self.bodies.count)
        tables = body_tables(own, self.bodies)
        found.reach = max(found.reach, tables.cutoff, tables.hard_reach)
        found.hard_contacts = np.zeros(1)
        found.cell_grid = CellGrid(
            np.zeros(self.bodies.count, np.int32),
            max(tables.cutoff, tables.hard_reach),
            self.system.cell.without_walls,
        )
        pairs, kernels = only(own, BodyPairs), platform.kernel("rigid.body_deltas")
        slots = [0 if pairs is None else found.new_slot(pairs.name, pairs), 0, 0]
        for k, name in enumerate(electric.names[:2] if electric else (), 1):
            slots[k] = found.new_slot(name, electric)
        physics = platform.kernel("rigid.body_physics").BodyPhysics(tables)
        found.body_pairs = kernels.BodyPairDelta(physics, found.cell_grid, slots)
        found.deltas.append(found.body_pairs)
        if electric is not None and electric.ewald is not None:
            lattice = lattice_tables(electric, self.system.cell, 1)
            physics = physics_of(Model(parts=(electric,)), self.bodies, platform)
            found.deltas.append(kernels.BodyKSpaceDelta(physics, lattice, slots[2]))
        types = np.zeros(self.system.n_atoms, np.int32)
        crossing = self.system.bonds_cross_cell
        sites = Configuration(types, self.system.cell, crossing, thermal_energy, True)
        sites.charge[:] = charge
        evaluator = compile_model(*self._with_virial(), platform, moving=False)
        found.deltas.append(
            SiteDeltas(sites, self.bodies, of_sites, evaluator, tables.hard_reach > 0)
        )
        found.inner = of_sites
        return found

    def _with_virial(self) -> tuple[System, Model]:
        parts = [
            part
            for part in self.model.parts
            if not (
                (isinstance(part, ExternalPotential) and part.acts_from_outside)
                or self._on_centres(part)
            )
        ]
        n, real = self.system.n_atoms, np.arange(self.n_real)
        return take_atoms(self.system, real, n), take_atoms(Model(parts=tuple(parts)), real, n)

    def _on_centres(self, part: Part) -> bool:
        if not isinstance(part, BondedTerm):
            return False
        leads = self.bodies.leader[self.bodies.body[part.atoms]] == part.atoms
        return bool(leads.all() and np.abs(self.bodies.offset[part.atoms]).max(initial=0) < 1e-9)

    def _led(self, move: Move) -> Move:
        """A body goes by the name and the type of its first atom."""
        topology = self.system.topology
        column = topology.name if isinstance(move.bead, str) else topology.type
        atoms: Integers = np.flatnonzero(column == move.bead).astype(np.int32)
        if move.bead is None or not len(atoms) or move.bead in column[self.bodies.leader]:
            return move
        return move.replace(bead=column[self.bodies.leader[self.bodies.body[atoms[0]]]].item())


def without_meshes(model: Model, cell: Cell) -> Model:
    """A move changes few sites, which waves can follow and a mesh of dipoles cannot."""

    def plain(part: Part) -> Part:
        if not isinstance(part, BodyElectrostatics) or part.is_polarizable:
            return part
        if not isinstance(mesh := part.ewald, terms.Ewald):
            return part
        needed = math.ceil(_LAST_WAVE * mesh.alpha * cell.lengths.max() / (2 * math.pi))
        highest = min(needed, int(mesh.grid.max()) // 2, MOST_WAVES)
        waves = terms.WaveSum(
            alpha=mesh.alpha, highest=highest, vacuum_boundary=mesh.vacuum_boundary
        )
        return part.replace(ewald=waves)

    return Model(parts=tuple(map(plain, model.parts)))
