"""How the particles of a built start are turned, and room for those that are no spheres."""

import math

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.builders.beads.packing import Forbids
from colmol.engine.forces.rigid_bodies import overlapping_bodies
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.terms import HardShapes, HardSpheres
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.branches import grafted_types
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import type_numbers

# Solid nitrogen has its molecules along the four diagonals of the cube.
_DIAGONALS = np.array([[1, 1, 1], [-1, 1, -1], [-1, -1, 1], [1, -1, -1]]) / math.sqrt(3)
_SCATTERED = ("random", "randomfixori", "coreshell")
_LOOSE_PACKING = 0.2
_PUSH = 0.05  # of a radius, and in radians
_ROUNDS = 5000


def read_hard_shapes(source: InputFile, length: float, n_atoms: int) -> HardShapes | None:
    group, kind = source.potential, np.zeros(n_atoms, np.int32)
    if group.flag("lellipsoid") and group.flag("lsuperball"):
        raise group.error("lsuperball", "the particles are ellipsoids already (lellipsoid)")
    if group.flag("lellipsoid"):
        radius = group.positive("radellipsoid", default=1.0) * length
        stretch = group.positive("aellipsoid", default=1.0)
        return HardShapes(kind=kind, semi_axes=radius * np.array([[1, 1, stretch]]))
    if not group.flag("lsuperball"):
        return None
    if (half := group.positive("qsuperball", default=1.0)) < 0.5:
        raise group.error("qsuperball", "not implemented: concave superballs, with q below 0.5")
    radius = group.positive("radsuperball", default=1.0) * length
    return HardShapes(kind=kind, semi_axes=np.full((1, 3), radius), power=np.array([2 * half]))


def room_for_particles(particles: Particles, hard: Model, cell: Cell) -> Floats:
    """Return the distances that a random start keeps between the centres of two types.

    Spheres around the particles are taken as far as they still pack easily.
    """
    (spheres,), shapes = hard.parts_of(HardSpheres), hard.parts_of(HardShapes)
    if not particles.sites.several and not shapes:
        first = [shape.kind[0] for shape in particles.shapes]
        return np.asarray(spheres.contact[np.ix_(first, first)], float)
    inner = np.maximum(particles.radius, shapes[0].radii()[0] if shapes else 0)
    outer = _outer_radii(particles, hard)
    filled = 4 / 3 * math.pi * float(outer**3 @ particles.counts) / cell.volume
    radius = np.maximum(inner, outer * min(1, math.cbrt(_LOOSE_PACKING / max(filled, 1e-9))))
    for chains in particles.chain_types:
        own = particles.kind[chains.members[0]]
        radius[own] = inner[own]
    return np.add.outer(radius, radius)


def _outer_radii(particles: Particles, hard: Model) -> Floats:
    (spheres,), shapes = hard.parts_of(HardSpheres), hard.parts_of(HardShapes)
    reach = (
        np.linalg.norm(shape.offset, axis=1) + spheres.contact.diagonal()[shape.kind] / 2
        for shape in particles.shapes
    )
    radii: Floats = np.maximum([x.max() for x in reach], shapes[0].radii()[1] if shapes else 0)
    return radii


class Turning:
    def __init__(self, source: InputFile, particles: Particles, seed: int) -> None:
        self._group, self._particles = source.group("nmlSetConfiguration"), particles
        self._has_grafts = bool(grafted_types(source, particles))
        self._generator = np.random.default_rng([seed, 1])
        self._methods = [
            self._group.text("txsetconf", number, default="random").lower()
            for number in type_numbers(source)
        ]
        self._at_random = np.array(
            [
                self._group.flag("lranori", number)
                if method == "origin" or method.endswith("lattice")
                else method not in ("randomfixori", "chainline", "chaincircle")
                for number, method in enumerate(self._methods, 1)
            ]
        )

    def orientations(self, centre: Floats) -> Floats:
        kind = self._particles.kind
        turns = quaternions.at_random(len(kind), self._generator)
        for number, method in enumerate(self._methods, 1):
            own = self._particles.of_type(number)
            if not self._at_random[number - 1] and len(own):
                turns[own] = self._on_lattice(method, number, len(own))
        for chains in self._particles.chain_types:
            if self._methods[kind[chains.members[0, 0]]] == "chainrandomintori":
                along = np.gradient(centre[chains.members], axis=1) if chains.runs(2).size else None
                if along is not None:
                    turns[chains.members.ravel()] = _pointing(along.reshape(-1, 3))
        return turns

    def make_room(self, bodies: Bodies, hard: Model, cell: Cell, forbids: Forbids | None) -> None:
        """Turn and shift particles that were placed at random, until none of them overlaps."""
        kind = self._particles.kind
        scattered = np.isin(self._methods, _SCATTERED)[kind]
        for chains in self._particles.chain_types:
            scattered[chains.members] = False
        scattered[kind == 0] &= not self._has_grafts
        turns = self._at_random[kind] | (np.array(self._methods) == "benzenelattice")[kind]
        first, step = (
            bodies.centre.copy(),
            _PUSH * float(np.median(_outer_radii(self._particles, hard))),
        )
        for _ in range(_ROUNDS):
            pairs = overlapping_bodies(hard, bodies, cell)
            if not len(pairs := pairs[(turns | scattered)[pairs].any(axis=1)]):
                return
            away = cell.minimum_image(bodies.centre[pairs[:, 0]] - bodies.centre[pairs[:, 1]])
            away /= np.linalg.norm(away, axis=1, keepdims=True) + 1e-12
            push, noise = np.zeros_like(first), self._generator.normal(size=(2, *first.shape))
            np.add.at(push, pairs, np.stack([away, -away], axis=1))
            turned = (chosen := np.unique(pairs))[turns[chosen]]
            # One that cannot give way must try further.
            angle = np.where(scattered[turned, None], _PUSH, 1) * noise[0, turned]
            bodies.orientation[turned] = quaternions.turned(bodies.orientation[turned], angle)
            moved = chosen[scattered[chosen]]
            places = bodies.centre[moved] + step * (push[moved] + 0.3 * noise[1, moved])
            allowed = self._allowed(moved, places, first, cell, forbids)
            bodies.centre[moved[allowed]] = places[allowed]
        cause = f"{len(pairs)} pairs of particles still overlap: a random start finds no room"
        raise self._group.error("txsetconf", f"{cause}; take a lattice, or fewer particles (nppt)")

    def _allowed(
        self, moved: Integers, places: Floats, first: Floats, cell: Cell, forbids: Forbids | None
    ) -> Flags:
        """A particle stays within the bounds and the shell in which those of its type were put."""
        allowed, kind = cell.holds(places), self._particles.kind
        for own in np.unique(kind[moved]):
            taken, tried = (
                np.column_stack([x, np.linalg.norm(x, axis=1)])
                for x in (first[kind == own], places)
            )
            within = (taken.min(axis=0) <= tried) & (tried <= taken.max(axis=0))
            allowed &= within.all(axis=1) | (kind[moved] != own)
        return allowed if forbids is None or not len(moved) else allowed & ~forbids(moved, places)

    def _on_lattice(self, method: str, number: int, count: int) -> Floats:
        if method not in ("h2olattice", "n2lattice", "benzenelattice"):
            return quaternions.unturned(count)
        cells = math.prod(self._group.integer("nucell", axis, number) for axis in (1, 2, 3))
        basis = np.arange(count) // cells % 4
        if method != "h2olattice":
            return _pointing(_DIAGONALS[basis])
        half = np.where(basis, -1, 1) * math.pi / 8
        return np.column_stack([np.cos(half), 0 * half, 0 * half, np.sin(half)])


def _pointing(directions: Floats) -> Floats:
    """Return the least turns that bring the z axis along each direction."""
    axes = np.tile(1e-9 * np.eye(3), (len(directions), 1, 1))
    axes[:, 2] += directions
    return quaternions.from_axes(axes)
