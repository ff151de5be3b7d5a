"""Loose atoms, and one of each term of the surroundings."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.external.dielectrics import (
    CavityImages,
    DielectricPlane,
    DielectricSphere,
    SphereImages,
)
from colmol.engine.terms.external.slab import SlabCorrection
from colmol.engine.terms.external.walls_and_fields import (
    CoordinateEnergy,
    ElectricField,
    LennardJonesWalls,
)

OPEN, SLAB, BOX = Cell(), Cell.slab(17, 19, 22), Cell.orthorhombic(17, 19, 22)


def ions(position, charge=0.0, cell=OPEN, **fields):
    topology = Topology(name=["X"] * len(position), mass=10.0, charge=charge)
    return System(topology=topology, position=position, cell=cell, **fields)


def energy(system, *parts, **options):
    return single_point(system, Model(parts=parts), **options)


def scattered(charge, cell, seed=0):
    """Turned atoms between 3 and 8 Å from the origin."""
    rng = np.random.default_rng(seed)
    direction = rng.normal(size=(len(charge), 3))
    radius = rng.uniform(3, 8, (len(charge), 1))
    position = direction / np.linalg.norm(direction, axis=1, keepdims=True) * radius
    return ions(position, charge, cell, orientation=quaternions.at_random(len(charge), rng))


def every_term(charge, dipole=None):
    """Return, by name, a term and a cell for it."""
    sigma, own = np.full(len(charge), 2.5), {"charge": charge, "constant": 5.0}
    born = {"born_radius": 2.0, "own_name": "own"}
    pattern = {"weakening": 0.3, "pattern": 0.3, "wavelengths": [8.5, 9.5]}
    return {
        "height": (CoordinateEnergy.of(np.sin, "z", -4, 5, charge=charge), BOX),
        "mirrored": (CoordinateEnergy.of(np.cos, "|z|", 0, 20, selected=charge > 0), SLAB),
        "radius": (CoordinateEnergy.of(lambda r: 1 / (1 + r), "radius", origin=[1, 0, 2]), OPEN),
        "axis": (CoordinateEnergy.of(lambda r: r**3 / 99, "axis", charge=charge), OPEN),
        "walls": (LennardJonesWalls.of(sigma, 1.0, low=-9.5, high=10, **pattern), SLAB),
        "field": (ElectricField(field=[0.1, -0.2, 0.3], charge=charge, dipole=dipole), BOX),
        "plane": (DielectricPlane(below=2, above=5, **own, **born), SLAB),
        "sphere": (DielectricSphere(radius=5.5, inside=2, outside=5, **own, **born), OPEN),
        "images": (SphereImages(radius=2.8, inside=2, outside=80, **own), OPEN),
        "series": (SphereImages(radius=2.8, inside=9, outside=2, order=7, **own), BOX),
        "cavity": (CavityImages(radius=9.0, outside=30, dipole=dipole, **own), OPEN),
        "slab": (SlabCorrection(highest=5, **own), BOX),
    }
