"""Every method and every space, on surfaces whose minima are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol import terms
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization import minimizer, saddles
from colmol.engine.minimization.line_search import Tuning
from colmol.engine.system.cell import Cell

import samples

METHODS = list(minimizer.METHODS)


def cluster(position, cell=samples.CELLS["none"], **options):
    vdw = terms.VanDerWaals(kind=[0] * len(position), distance=[[3.8]], depth=[[1.0]], **options)
    return colmol.Setup(samples.atoms(position, cell), colmol.Model(parts=[vdw]))


def square():
    """Four atoms on a saddle point: the side makes the derivative of the energy vanish."""
    side = 3.8 * ((4 + 2 / 64) / (4 + 2 / 8)) ** (1 / 6)
    return cluster(side * np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]))


def chain(bonds=None):
    system = samples.chains(6, Cell(), length=6)
    system = samples.atoms(system.position, bonds=system.topology.bonds if bonds is None else bonds)
    twist = terms.Torsions(atoms=samples.paths(6, 4, 6), amplitude=np.full((3, 1), 2.0))
    return colmol.Setup(system, colmol.Model(parts=[twist]))


def distances(position, pairs):
    return np.linalg.norm(position[pairs[:, 0]] - position[pairs[:, 1]], axis=1)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_octahedron(method):
    corners = 2.7 * np.vstack([np.eye(3), -np.eye(3)])
    start = cluster(corners + np.random.default_rng(0).normal(0, 0.25, (6, 3)))
    seen = []
    minimum = colmol.minimize(start, method=method, rms_gradient=1e-8, callback=seen.append)
    assert minimum.converged
    # Twelve edges, and three diagonals that are √2 times as long.
    assert minimum.energy == pytest.approx(-((12 + 3 / 8) ** 2) / (12 + 3 / 64), abs=1e-12)
    assert [step.number for step in seen] == list(range(minimum.iterations + 1))
    assert np.diff([step.energy for step in seen]).max() < 1e-12
    assert max(step.move for step in seen) < 0.3 + 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_each_method_relaxes_polarizable_water_around_a_fixed_atom(method):
    box = colmol.build({"amoeba": 2}, cell=Cell.orthorhombic(8.0), cutoff=3.9)
    vacuum = {"cutoff": None, "ewald": None}
    parts = [
        x.replace(**vacuum) if isinstance(x, terms.Multipoles | terms.Polarization) else x
        for x in box.model.parts
        if not isinstance(x, terms.VanDerWaals)
    ]
    parts.append(box.model.parts_of(terms.VanDerWaals)[0].replace(cutoff=None, switch=None))
    dimer = colmol.Setup(box.system.replace(cell=Cell()), colmol.Model(parts=parts))
    start = colmol.minimize(dimer, rms_gradient=0.05).setup
    minimum = colmol.minimize(start, method=method, fixed=[0], rms_gradient=0.003)
    assert_array_equal(minimum.setup.system.position[0], start.system.position[0])
    assert minimum.energy == pytest.approx(-4.96, abs=0.01)  # Ren and Ponder's dimer


@pytest.mark.parametrize(("method", "dense"), [("newton", True), ("abnr", True), ("abnr", False)])
def test_a_start_exactly_on_a_saddle_point_is_left(method, dense, monkeypatch):
    assert colmol.minimize(square(), rms_gradient=1e-10).iterations == 0
    if not dense:
        monkeypatch.setattr(saddles, "_FEW_COORDINATES", 0)
    assert colmol.minimize(square(), method=method, rms_gradient=1e-7).energy == pytest.approx(-6)
    with pytest.warns(colmol.InputWarning, match="on a saddle point"):
        assert not colmol.minimize(square(), method=method, max_iterations=0).converged


@pytest.mark.parametrize("method", ["newton", "abnr"])
def test_symmetry_does_not_hold_a_descent(method):
    line = cluster([[0, 0, 0], [4.2, 0, 0], [8.4, 0, 0]])
    assert colmol.minimize(line).energy > -2.1
    assert colmol.minimize(line, method=method, rms_gradient=1e-6).energy == pytest.approx(-3)


def test_newton_converges_quadratically():
    start = colmol.minimize(square(), method="newton", rms_gradient=0.05).setup
    for method in ("newton", "truncated-newton"):
        assert colmol.minimize(start, method=method, rms_gradient=1e-11).iterations <= 5


def test_the_best_structure_is_kept_and_not_the_last(monkeypatch):
    def overshooting(space, point, tuning):
        for distance in (3.9, 3.3):
            yield space.at(np.array([0, 0, 0, distance, 0, 0]))

    monkeypatch.setitem(minimizer.METHODS, "sd", minimizer.Method(overshooting))
    with pytest.warns(colmol.InputWarning, match="no step goes downhill"):
        minimum = colmol.minimize(cluster([[0, 0, 0], [5, 0, 0]]), method="sd")
    assert minimum.setup.system.position[1, 0] == 3.9
    assert minimum.energy == colmol.energy(minimum.setup).total


def test_a_jump_at_a_cutoff_is_not_taken_for_a_stall(monkeypatch):
    """The energy jumps up, and then falls steadily but stays above its record."""

    def creeping(space, point, tuning):
        for distance in np.arange(4.9995, 5.01, 0.0001):
            yield space.at(np.array([0, 0, 0, distance, 0, 0]))

    monkeypatch.setitem(minimizer.METHODS, "sd", minimizer.Method(creeping, patience=10))
    pair = cluster([[0, 0, 0], [4.9994, 0, 0]], cutoff=5.0)
    # A push that grows as the atoms part, so that the gradient sets no record either.
    pushed = pair.model + terms.Bonds(atoms=[[0, 1]], stiffness=-1.0, length=1.0)
    with pytest.warns(colmol.InputWarning, match=r"after 10\d iterations \(no step goes downhill"):
        colmol.minimize(colmol.Setup(pair.system, pushed), method="sd")


@pytest.mark.parametrize("method", METHODS)
def test_a_target_below_rounding_ends(method):
    with pytest.warns(colmol.InputWarning, match="stopped after"):
        start = cluster([[0, 0, 0], [4, 0.3, 0], [2.2, 3, 1], [1, 1, 4], [5, 3, 3.5]])
        assert colmol.minimize(start, method=method, rms_gradient=1e-30).iterations < 5000


def strained_system(name):
    n, cell = 20, samples.CELLS["octahedron" if name == "octahedron" else "triclinic"]
    shared = {"cutoff": 15.0, "tinker_virial": True}
    ewald = terms.Ewald(alpha=0.4, grid=16, order=6, vacuum_boundary=name != "multipoles")
    model = (
        terms.Bonds(atoms=samples.paths(n, 2), stiffness=3.0, length=2.0)
        + terms.DistanceRestraints(atoms=[[0, 12]], stiffness=0.5, lower=0.0, upper=1.0)
        + terms.CentreRestraint(first=[0, 1], second=[7, 8], stiffness=0.5, lower=0.0, upper=1.0)
        + samples.van_der_waals(n, cutoff=3.0, tail_correction=True)
    )
    if name == "multipoles":
        model += samples.polarizable(n, ewald=ewald, **shared)
    else:
        model += samples.coulomb(n, ewald=ewald, **shared)
    return samples.chains(n, cell), model


@pytest.mark.parametrize(
    ("over", "name"),
    [
        ("torsions", "charges"),
        ("rigid-bodies", "charges"),
        ("cell", "charges"),
        ("cell", "octahedron"),
    ],
)
def test_the_gradient_of_each_space_is_the_derivative(over, name):
    plan = minimizer.Plan(method="sd", over=over, rms_gradient=1, max_iterations=0, tuning=Tuning())
    space = minimizer._space(*strained_system(name), Platform.choose(20, "double"), plan)
    x = space.start + np.random.default_rng(0).normal(
        0, 0.05 if over == "cell" else 0.4, len(space.start)
    )
    steps = 1e-6 * np.eye(len(x))[-12:]
    slopes = [(space.at(x + step).energy - space.at(x - step).energy) / 2e-6 for step in steps]
    assert_allclose(space.at(x).gradient[-12:], slopes, rtol=1e-6, atol=2e-5)


def test_the_strain_of_a_polarizable_crystal():
    system, model = strained_system("multipoles")
    # Frames that lean on the laboratory's axes would exert a torque on the whole.
    moments = samples.local_moments(20).replace(frame="z-then-x")
    parts = [x.replace(moments=moments) if hasattr(x, "moments") else x for x in model.parts]
    space = minimizer.Crystal(system, colmol.Model(parts=parts), Platform.choose(20, "double"))
    x = space.start + np.random.default_rng(0).normal(0, 0.03, len(space.start))
    steps = 1e-5 * np.eye(len(x))[-6:]
    slopes = [(space.at(x + step).energy - space.at(x - step).energy) / 2e-5 for step in steps]
    assert_allclose(space.at(x).gradient[-6:], slopes, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_torsions_turn_to_trans_and_keep_bonds_and_angles(method):
    setup = chain()
    minimum = colmol.minimize(setup, over="torsions", method=method, rms_gradient=1e-6)
    assert minimum.energy == pytest.approx(0, abs=1e-10)
    near = np.vstack([samples.paths(6, 2, 6), samples.paths(6, 3, 6)[:, ::2]])
    before, after = setup.system.position, minimum.setup.system.position
    assert_allclose(distances(after, near), distances(before, near), atol=1e-12)


def test_rings_and_fixed_atoms_limit_the_torsions():
    ring = chain([*samples.paths(6, 2, 6), [0, 3]])
    turned = colmol.minimize(ring, over="torsions").setup.system.position
    assert np.flatnonzero(np.abs(turned - ring.system.position).max(axis=1) > 1e-9).tolist() == [5]
    held = colmol.minimize(chain(), over="torsions", fixed=[5], rms_gradient=1e-6)
    assert held.energy == pytest.approx(0, abs=1e-10)
    assert_array_equal(held.setup.system.position[3:], ring.system.position[3:])
    with pytest.raises(colmol.InputError, match="no rotatable bond"):
        colmol.minimize(chain(), over="torsions", fixed=[0, 5])


@pytest.mark.parametrize("method", METHODS)
def test_two_rigid_pairs_make_a_tetrahedron(method):
    setup = cluster([[0, 0, 0], [3.8, 0, 0], [1, 4, 1], [1 + 3.8 * 0.6, 4, 1 + 3.8 * 0.8]])
    options = {"over": "rigid-bodies", "bodies": [[0, 1], [2, 3]], "rms_gradient": 1e-7}
    assert colmol.minimize(setup, method=method, **options).energy == pytest.approx(-6)


def test_molecules_are_the_bodies_and_a_fixed_atom_holds_its_own():
    setup = samples.water(2, four_site=True)
    minimum = colmol.minimize(setup, over="rigid-bodies", fixed=[1], rms_gradient=0.1)
    before, after = setup.system.position, minimum.setup.system.position
    assert minimum.energy < colmol.energy(setup).total - 20
    assert_allclose(after[:4], before[:4], atol=1e-12)
    pairs = setup.model.parts_of(terms.Coulomb)[0].scaled.atoms
    assert_allclose(distances(after, pairs), distances(before, pairs), atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_sheared_cell_relaxes_to_the_cubic_lattice(method):
    cell = Cell.triclinic(5.2, 5.5, 5.4, 88, 92, 91)
    fcc = np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 2 @ cell.vectors
    crystal = cluster(fcc, cell, cutoff=4.7)  # only the twelve nearest neighbours
    minimum = colmol.minimize(crystal, over="cell", method=method, rms_gradient=1e-7)
    assert minimum.energy == pytest.approx(-24, abs=1e-10)
    assert_allclose(minimum.setup.system.cell.lengths, 3.8 * 2**0.5, atol=1e-6)
    assert_allclose(minimum.setup.system.cell.angles, 90, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "cel"}, "did you mean 'cell'"),
        ({"over": "cell", "fixed": [0]}, "over='cell' contradicts fixed atoms"),
        ({"bodies": [[0]]}, "bodies contradict over='atoms'"),
        ({"method": "cg", "memory": 3}, "memory contradicts method='cg'"),
        ({"over": "rigid-bodies", "bodies": [[0, 1], [1]]}, "atom 2 .* in two rigid bodies"),
        ({"over": "rigid-bodies", "bodies": [0, 1]}, "a body must be a list"),
        ({"fixed": [2]}, "fixed has the index 2"),
        ({"fixed": [0.5]}, "fixed must be a list"),
        ({"fixed": [True, True]}, "every atom is fixed"),
        ({"max_step": 0}, "max_step=0"),
    ],
)
def test_contradictions_are_refused_by_name(options, message):
    pair = cluster([[0, 0, 0], [4, 0, 0]], Cell.orthorhombic(20), cutoff=9.0)
    with pytest.raises(colmol.InputError, match=message):
        colmol.minimize(pair, **options)
