"""Small seeded systems, made without any reader."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from colmol.engine import terms
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.nonbonded.local_moments import FRAMES

CELLS = {
    "none": Cell(),
    "orthorhombic": Cell.orthorhombic(13.0, 14.5, 16.0),
    "triclinic": Cell.triclinic(14.0, 15.0, 16.0, 75, 105, 65),
    "octahedron": Cell.octahedron(18.0),
    "dodecahedron": Cell.dodecahedron(16.0),
}


def atoms(position, cell=CELLS["none"], bonds=(), mass=12.0):
    topology = Topology(name=["X"] * len(position), mass=mass, bonds=bonds)
    return System(topology=topology, position=position, cell=cell)


def chains(n, cell, seed=0, length=5):
    """Self-avoiding chains, each at a random image of the cell."""
    rng = np.random.default_rng(seed)
    vectors = cell.vectors if cell.periodic else np.eye(3) * (3 + 2.5 * n ** (1 / 3))
    position = np.zeros((0, 3))
    while len(position) < n:
        if len(position) % length:
            step = rng.normal(size=3)
            trial = position[-1] + rng.uniform(1.9, 2.3) * step / np.linalg.norm(step)
        else:
            trial = rng.uniform(*((-2, 2) if cell.periodic else (0, 1)), 3) @ vectors
        if np.linalg.norm(cell.minimum_image(position - trial), axis=1).min(initial=9) > 1.8:
            position = np.vstack([position, trial])
    return atoms(position, cell, paths(n, 2, length))


def paths(n, n_atoms, length=5):
    """Every run of consecutive atoms within a chain."""
    rows = [range(i, i + n_atoms) for i in range(n - n_atoms + 1) if i % length + n_atoms <= length]
    return np.array(rows, int).reshape(-1, n_atoms)


def scaled_pairs(n, one_four_scale):
    lists = [paths(n, size)[:, [0, -1]] for size in (2, 3, 4)]
    separation = np.repeat([2, 3, 4], [len(pairs) for pairs in lists])
    return terms.ScaledPairs(
        atoms=np.vstack(lists), scale=(separation == 4) * one_four_scale, one_four=separation == 4
    )


def van_der_waals(n, rules=("arithmetic", "geometric"), **options):
    """Four kinds, one of which has no site."""
    distance, depth = terms.mix([1.0, 1.2, 0.0, 0.9], [0.1, 0.3, 0.0, 0.05], *rules)
    return terms.VanDerWaals(
        kind=np.random.default_rng(1).integers(4, size=n),
        distance=distance,
        depth=depth,
        one_four_distance=distance * 0.9,
        one_four_depth=depth * 0.7,
        scaled=scaled_pairs(n, 0.5),
        **options,
    )


def coulomb(n, **options):
    charge = np.random.default_rng(2).choice([-0.8, 0.0, 0.3, 0.5], size=n)
    return terms.Coulomb(charge=charge, scaled=scaled_pairs(n, 1 / 1.2), **options)


def group_weights(n):
    rng = np.random.default_rng(3)
    return terms.PairWeights(
        group=rng.integers(4, size=n),
        within=[1.0, 0.0, 0.5, 1.0],
        between=0.8,
        selected=[[0, 1], [3, 1]],
        selected_weight=[0.25, 0.0],
        active=rng.random(n) < 0.7,
    )


def water(n_side=4, *, rigid=True, four_site=False, cutoff=6.0, seed=0):
    """TIP3P, or TIP4P/2005, on a cubic lattice at about the liquid's density."""
    n, sites, angle = n_side**3, 4 if four_site else 3, np.radians(104.52)
    half = 0.9572 * np.array([np.sin(angle / 2), np.cos(angle / 2), 0])
    shape = np.array([[0, 0, 0], half, half * [-1, 1, 1], [0, 0.1546, 0]])[:sites]
    turns = Rotation.random(n, np.random.default_rng(seed)).as_matrix()
    centres = 3.11 * np.indices((n_side,) * 3).reshape(3, -1).T
    index = np.arange(n * sites).reshape(n, sites)
    charge = np.tile([0, 0.5564, 0.5564, -1.1128] if four_site else [-0.834, 0.417, 0.417], n)
    topology = Topology(
        name=["O", "H", "H", "M"][:sites] * n,
        mass=[15.999, 1.008, 1.008, 0][:sites] * n,
        charge=charge,
        bonds=np.vstack([index[:, [0, k]] for k in range(1, sites)]),
    )
    position = (centres[:, None] + shape @ turns).reshape(-1, 3)
    system = System(topology=topology, position=position, cell=Cell.orthorhombic(3.11 * n_side))

    within = index[:, list(itertools.combinations(range(sites), 2))].reshape(-1, 2)
    options = {"scaled": terms.ScaledPairs(atoms=within), "cutoff": cutoff}
    distance, depth = terms.mix([1.7683, 0], [0.1521, 0])
    kind = np.tile([0, 1, 1, 1][:sites], n)
    ewald = terms.Ewald(alpha=3.3 / cutoff, grid=4 * n_side, order=5)
    model = (
        terms.Bonds(atoms=topology.bonds[: 2 * n], stiffness=450.0, length=0.9572)
        + terms.Angles(atoms=index[:, [1, 0, 2]], stiffness=55.0, angle=angle)
        + terms.VanDerWaals(kind=kind, distance=distance, depth=depth, switch=cutoff - 1, **options)
        + terms.Coulomb(charge=charge, ewald=ewald, **options)
    )
    if rigid:
        model += terms.RigidWater(atoms=index[:, :3], bond_length=0.9572, angle=angle)
    if four_site:
        share = 0.1546 / half[1]
        weight = np.tile([1 - share, share / 2, share / 2], (n, 1))
        model += terms.VirtualSites(site=index[:, 3], parents=index[:, :3], weight=weight)
    return Setup(system, model)


def local_moments(n, seed=5):
    """Random moments, with every kind of frame along each chain of five."""
    rng = np.random.default_rng(seed)
    quadrupole = rng.normal(0, 0.08, (n, 3, 3))
    quadrupole += quadrupole.transpose(0, 2, 1)
    quadrupole -= np.einsum("nkk,ab->nab", quadrupole, np.eye(3)) / 3
    atom = np.arange(n)[:, None]
    return terms.LocalMoments(
        charge=rng.normal(0, 0.4, n),
        dipole=rng.normal(0, 0.15, (n, 3)),
        quadrupole=quadrupole,
        frame=np.resize(list(FRAMES), n),
        axes=atom // 5 * 5 + (atom + np.array([1, 4, 2])) % 5,
    )


def polarizable(n, two_sets=True, polarization=(), **shared):
    """Permanent multipoles and their polarization, for a whole number of chains."""
    rng, moments = np.random.default_rng(6), local_moments(n)
    induced = terms.Polarization(
        moments=moments,
        polarizability=rng.choice([0.0, 0.5, 0.9, 1.3], n),
        kind=rng.integers(3, size=n),
        thole=[[0.39, 0.39, 0.2], [0.39, 0.39, 0.3], [0.2, 0.3, 0.2]],
        direct=scaled_pairs(n, 0.5),
        polar=scaled_pairs(n, 0.8).select_rows(slice(2, None))
        if two_sets
        else scaled_pairs(n, 0.5),
        mutual=terms.ScaledPairs(atoms=paths(n, 2), scale=0.7),
        tolerance=1e-11,
        **shared,
    )
    permanent = terms.Multipoles(moments=moments, scaled=scaled_pairs(n, 0.4), **shared)
    return permanent + induced.replace(**dict(polarization))
