"""Coarse-grained samples, and their energies in plain numpy."""

import itertools

import numpy as np
from scipy.special import erf

import colmol
from colmol import Cell, terms

CELLS = {
    "none": Cell(),
    "box": Cell.orthorhombic(26, 28, 30),
    "triclinic": Cell.triclinic(30, 31, 32, 80, 100, 70),
    "octahedron": Cell.octahedron(36),
    "dodecahedron": Cell.dodecahedron(31),
    "slab": Cell.slab(28, 30, 24),
    "channel": Cell.channel(24, 26, 30),
    "sphere": Cell.sphere(17),
    "ellipsoid": Cell.ellipsoid(15, 17, 20),
    "cylinder": Cell.cylinder(14, 32),
}
CONSTANT = 4.2
FUNCTIONS = {
    (0, 0): lambda r: 0.3 * ((2 / r) ** 12 - (2 / r) ** 6),
    (0, 1): lambda r: np.where(r < 2.7, -0.4, 0.1 / r),
    (1, 2): lambda r: np.exp(-r),
}


def mixture(cell, n_chains=6, n_free=200, cutoff=4.0, coulomb_cutoff=4.0, **coulomb):
    """Chains of five titrating beads, and free beads of two kinds, on a shaken grid."""
    grid = (np.indices((9, 9, 9)).reshape(3, -1).T - 4) * 2.3
    grid = grid[cell.holds(1.08 * grid)]
    rows = [
        grid[(np.abs(grid[:, 0]) < 5) & (grid[:, 1] == 0) & (grid[:, 2] == z)]
        for z in np.unique(grid[:, 2])
    ]
    generator = np.random.default_rng(0)
    free = generator.permutation(grid[grid[:, 1] != 0])[:n_free]
    position = np.vstack([*[row for row in rows if len(row) == 5][:n_chains], free])
    position += generator.uniform(-0.1, 0.1, position.shape)
    n, n_beads = len(position), 5 * n_chains
    assert n == n_beads + n_free
    kind = np.concatenate([np.zeros(n_beads, int), 1 + np.arange(n_free) % 2])
    charge, radius = np.array([-1.0, 1.0, 0.0])[kind], np.array([0.8, 0.6, 1.0])
    chains = np.arange(n_beads).reshape(-1, 5)
    bonds = np.stack([chains[:, :-1], chains[:, 1:]], axis=2).reshape(-1, 2)
    angles = np.stack([chains[:, :-2], chains[:, 1:-1], chains[:, 2:]], axis=2).reshape(-1, 3)
    names = np.array(["A", "I", "N"])[kind]
    topology = colmol.Topology(name=names, type=kind + 1, mass=10.0, charge=charge, bonds=bonds)
    model = (
        terms.TabulatedPairs.of(kind, FUNCTIONS, cutoff)
        + terms.BeadCoulomb(charge=charge, constant=CONSTANT, cutoff=coulomb_cutoff, **coulomb)
        + terms.Bonds(atoms=bonds, stiffness=3.0, length=2.2)
        + terms.PowerAngles(atoms=angles, stiffness=0.2, angle=2.5, power=4)
        + terms.HardSpheres(kind=kind, contact=radius[:, None] + radius)
        + terms.Titration(sites=range(n_beads), pk=5.0, partner=np.flatnonzero(kind == 1)[:n_beads])
    )
    return colmol.Setup(colmol.System(topology=topology, position=position, cell=cell), model)


def without(setup, *kinds):
    parts = tuple(part for part in setup.model.parts if not isinstance(part, kinds))
    return colmol.Setup(setup.system, colmol.Model(parts=parts))


def nearest_distances(system):
    cell = system.cell
    lattice = cell.vectors * cell.periodic_axes[:, None]
    first, second = np.triu_indices(system.n_atoms, 1)
    separation = system.position[second] - system.position[first]
    separation -= np.rint(separation @ np.linalg.pinv(lattice)) @ lattice
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=3))) @ lattice
    return first, second, np.min([np.linalg.norm(separation + s, axis=1) for s in shifts], axis=0)


def pair_energies(setup):
    """The energies "pair" and "charge" of a `mixture`."""
    system, (pairs, coulomb) = setup.system, setup.model.parts[:2]
    i, j, r = nearest_distances(system)
    low, high = np.sort([pairs.kind[i], pairs.kind[j]], axis=0)
    near = r <= pairs.tables[0].reach
    pair = sum(u(r[near & (low == a) & (high == b)]).sum() for (a, b), u in FUNCTIONS.items())
    q = coulomb.charge * (True if system.charged is None else system.charged)
    with np.errstate(divide="ignore"):
        shape = erf(r / np.sqrt(2 * (coulomb.width[i] ** 2 + coulomb.width[j] ** 2)))
    shape = shape * np.exp(-r / (coulomb.screening_length or np.inf))
    shape -= erf(coulomb.ewald.alpha * r) if coulomb.ewald else 0
    charge = (q[i] * q[j] * shape / r)[r <= (coulomb.cutoff or np.inf)].sum()
    return {"pair": pair, "charge": CONSTANT * (charge + _reciprocal(system, coulomb, q))}


def _reciprocal(system, coulomb, q):
    if (ewald := coulomb.ewald) is None:
        return 0.0
    cell, highest = system.cell, getattr(ewald, "highest", 14)
    n = np.array(list(itertools.product(range(-highest, highest + 1), repeat=3)))
    n = n[n.any(axis=1) & (getattr(ewald, "cube", True) | ((n**2).sum(axis=1) <= highest**2))]
    n = n[(n.sum(axis=1) % 2 == 0) | (not cell.body_centred)]
    k = 2 * np.pi * n @ np.linalg.inv(cell.box).T
    squared, amplitude = (k**2).sum(axis=1), np.exp(1j * k @ system.position.T) @ q
    waves = np.exp(-squared / (4 * ewald.alpha**2)) / squared @ np.abs(amplitude) ** 2
    dipole = q @ (system.position - cell.lattice_points(cell.images(system.position)))
    surface = ewald.vacuum_boundary * dipole @ dipole / 3
    background = -coulomb.background * q.sum() ** 2 / (4 * ewald.alpha**2)
    return (
        2 * np.pi / cell.volume * (waves + surface + background)
        - ewald.alpha / np.sqrt(np.pi) * q @ q
    )
