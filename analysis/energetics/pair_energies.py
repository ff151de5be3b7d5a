"""The two-body energies between the particles of stored frames."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.scope import Scope
from colmol.analysis.particles.columns import required_model, with_columns
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Items
from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.forces.radial import Radial
from colmol.engine.forces.rigid_bodies import physics_of
from colmol.engine.kernels.hardware import Platform
from colmol.engine.monte_carlo.compilation.as_beads import as_tables
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm
from colmol.engine.terms.nonbonded.multipoles import MultipoleTerm
from colmol.engine.terms.nonbonded.pair_term import PairTerm
from colmol.io.blocks import Frames

Indices = NDArray[Any]


@dataclass(frozen=True)
class PairEnergies:
    """A particle is a molecule of a force field, or else a rigid body or a bead: the `level`.

    Induced dipoles, bonded terms and the surroundings are left out. Under Ewald's sum the charges
    meet as nearest images within the cutoff, by Coulomb's law or with the `real_space` part alone.
    """

    reads = Items.READS

    level: str
    particles: Items
    particle_of: Indices  # by atom
    offset: Floats  # by atom, in its rigid body
    radial: tuple[terms.TabulatedPairs | terms.BeadCoulomb, ...]
    spheres: tuple[terms.HardSpheres, ...]
    of_bodies: Model

    @classmethod
    def of(cls, scope: Scope, *, real_space: bool = False) -> "PairEnergies":
        frames = with_columns(scope.frames)
        model, n = required_model(frames), frames.sizes["atom"]
        for pairs in (*model.parts_of(MultipoleTerm), *model.parts_of(PairTerm)):
            tabulated = (
                isinstance(pairs, terms.VanDerWaals)
                and pairs.parent is None
                and not pairs.soft_core
            )
            if pairs.weights or not (tabulated or isinstance(pairs, terms.Coulomb)):
                raise pairs.error(
                    "not implemented: its pair energies; `energies` splits it by groups"
                )
        level = "molecule" if model.parts_of(PairTerm) else "body"
        # Free beads are particles too.
        everything = Scope(frames.assign(body=frames[level]), np.ones(n, bool), {})
        particles = Items.of(everything, "all", "body")
        parts = [_pairwise(as_tables(part), real_space) for part in model.parts]
        rigid = model.parts_of(terms.RigidBodies)
        return cls(
            level=level,
            particles=particles,
            particle_of=np.unique(by_atom(frames, level), return_inverse=True)[1],
            offset=rigid[0].offset if rigid else np.zeros((n, 3)),
            radial=tuple(
                x for x in parts if isinstance(x, terms.TabulatedPairs | terms.BeadCoulomb)
            ),
            spheres=model.parts_of(terms.HardSpheres),
            of_bodies=Model(parts=tuple(x for x in parts if isinstance(x, BodyTerm))),
        )

    @property
    def reach(self) -> float:
        """Particles whose centres are further apart have no energy."""
        if self.radial and len(self.particles) < len(self.particle_of):
            return math.inf
        cutoffs = [term.cutoff or math.inf for term in self.of_bodies.parts_of(BodyTerm)]
        return max([0.0, *cutoffs, *(float(Radial.of(x).reach.max()) for x in self.radial)])

    def between(self, frames: Frames, rows: Indices, first: Indices, second: Indices) -> Floats:
        """Return the energies of the particles that hold some pairs of atoms, in some frames."""
        first, second = self.particle_of[first], self.particle_of[second]
        centre, cells = self.particles.centres(frames), cells_of(frames)
        apart = centre[rows, second] - centre[rows, first]
        same = (cells == cells[0]).all()
        for row in [0] if same else np.unique(rows):
            own = slice(None) if same else rows == row
            apart[own] = Cell.from_vectors(cells[row]).minimum_image(apart[own])
        return self.at(frames, rows, first, second, apart)

    def at(
        self, frames: Frames, rows: Indices, first: Indices, second: Indices, apart: Floats
    ) -> Floats:
        """The same for pairs of `particles` whose centres are `apart`."""
        energy = np.zeros(len(rows))
        if self.of_bodies.parts and len(rows):
            energy += self._of_bodies(frames, rows, np.column_stack([first, second]), apart)
        if self.radial and len(rows):
            pair, one, other, r = self._sites(frames, rows, first, second, apart)
            states = frames.get("charge_state")
            charged = (
                1.0
                if states is None
                else (states[rows[pair], one] * states[rows[pair], other] != 0)
            )
            each = self.of_atoms(one, other, r, charges=False)
            each += charged * self.of_atoms(one, other, r, charges=True)
            energy += np.bincount(pair, each, len(rows))
        return energy

    def of_atoms(self, one: Indices, other: Indices, r: Floats, *, charges: bool) -> Floats:
        """Return either the energy of the charges, when all are ionized, or the rest."""
        energy = np.zeros(len(r))
        for term in (x for x in self.radial if isinstance(x, terms.BeadCoulomb) == charges):
            radial = Radial.of(term)
            which, found = radial.which[radial.kind[one], radial.kind[other]], np.zeros(len(r))
            for number, function in enumerate(radial.functions):
                found[which == number] = function(r[which == number])
            if isinstance(term, terms.BeadCoulomb):
                product = term.constant * term.charge[one] * term.charge[other]
                if not radial.functions:
                    found = (r <= radial.plain_reach) / np.maximum(r, 1e-12)
                found = product * np.where(product == 0, 0, found)
            energy += found
        return energy

    def overlap(self, one: Indices, other: Indices, r: Floats) -> Flags:
        found = np.zeros(len(r), bool)
        for spheres in self.spheres:
            found |= r < spheres.contact[spheres.kind[one], spheres.kind[other]]
        return found

    def _sites(
        self, frames: Frames, rows: Indices, first: Indices, second: Indices, apart: Floats
    ) -> tuple[Indices, Indices, Indices, Floats]:
        """Return, for all pairs of atoms: their pair of particles, the two, and their distance."""
        start, members = self.particles.first, self.particles.members
        if len(members) == len(self.particles):
            return (
                np.arange(len(rows)),
                members[first],
                members[second],
                np.linalg.norm(apart, axis=1),
            )
        size, position = np.diff(start), self.particles.positions(frames)
        arm = position - self.particles.mean(position)[:, self.particles.item]
        count = size[first] * size[second]
        pair = np.repeat(np.arange(len(rows)), count)
        one, other = np.divmod(
            np.arange(len(pair)) - (count.cumsum() - count)[pair], size[second][pair]
        )
        one, other = one + start[first][pair], other + start[second][pair]
        gap = apart[pair] + arm[rows[pair], other] - arm[rows[pair], one]
        return pair, members[one], members[other], np.linalg.norm(gap, axis=1)

    def _of_bodies(self, frames: Frames, rows: Indices, pairs: Indices, apart: Floats) -> Floats:
        items, unused = self.particles, np.zeros((len(self.particles), 0))
        columns = (self.particle_of, items.members, items.first)
        body, atoms, first = (x.astype(np.int32) for x in columns)
        bodies = Bodies(body, self.offset, atoms, first, unused, unused)
        physics = physics_of(self.of_bodies, bodies, Platform.choose(0, "double", 1))
        turns = np.ascontiguousarray(frames["orientation"][rows[:, None], items.leader[pairs]])
        energy: Floats = physics.energies(
            pairs.astype(np.int32), np.ascontiguousarray(apart), turns
        )
        return energy


def _pairwise(part: Part, real_space: bool) -> Part:
    if isinstance(part, terms.BeadCoulomb | terms.BodyElectrostatics) and not real_space:
        return part.replace(ewald=None)
    return part
