"""Small systems of rigid molecules with charges, dipoles and polarizabilities."""

import numpy as np

import colmol
from colmol import terms
from colmol.engine.base import quaternions

# A bent molecule without symmetry, with a massless fourth site.
MASS = np.array([16.0, 1.0, 2.0, 0.0])
SHAPE = np.array([[0, 0, 0], [0.8, 0, 0.6], [-0.7, 0.1, 0.6], [0, 0.2, 0.2]])
SHAPE = SHAPE - MASS @ SHAPE / MASS.sum()
CHARGE = np.array([0.0, 0.4, 0.45, -0.85])
DIPOLE = np.array([[0, 0.05, -0.13], [0.08, 0, 0.04], [0, 0, 0], [0, 0, 0]])
POLARIZABILITY = np.zeros((4, 3, 3))
POLARIZABILITY[0], POLARIZABILITY[1] = (
    np.diag([0.7, 0.6, 0.5]),
    np.outer([0.4, 0, 0.2], [0.4, 0, 0.2]),
)


def placed(centres, turns, cell, shape=SHAPE, mass=MASS):
    """Return a system of like molecules, and the part that keeps them rigid."""
    n, size = len(centres), len(mass)
    body = np.repeat(np.arange(n), size)
    offset = np.tile(shape, (n, 1))
    topology = colmol.Topology(
        name=np.tile(list("ABCD"[:size]), n), mass=np.tile(mass, n), molecule=body
    )
    position = centres[body] + quaternions.to_laboratory(turns[body], offset)
    system = colmol.System(topology=topology, position=position, cell=cell, orientation=turns[body])
    return system, terms.RigidBodies(body=body, offset=offset)


def on_grid(across=3, spacing=3.4, seed=0):
    generator = np.random.default_rng(seed)
    grid = np.indices((across,) * 3).reshape(3, -1).T - (across - 1) / 2
    centres = grid * spacing + generator.uniform(-0.2, 0.2, grid.shape)
    return centres, quaternions.at_random(len(grid), generator)


def fluid(centres, turns, cell, cutoff, polarizable=False, **electrostatics):
    system, rigid = placed(centres, turns, cell)
    n = len(centres)
    repulsion = terms.TabulatedPairs.of(
        np.tile([0, 1, 1, 1], n), {(0, 0): colmol.potentials.lennard_jones(0.15, 3.1)}, cutoff=60
    )
    electric = terms.BodyElectrostatics(
        charge=np.tile(CHARGE, n),
        dipole=np.tile(DIPOLE, (n, 1)),
        polarizability=np.tile(POLARIZABILITY, (n, 1, 1)) if polarizable else None,
        cutoff=cutoff,
        **{"tolerance": 1e-11} | electrostatics,
    )
    return colmol.Setup(system, terms.BodyPairs(pairs=repulsion, cutoff=cutoff) + electric + rigid)


def cube(edge):
    return colmol.Cell.from_vectors(edge * np.eye(3))
