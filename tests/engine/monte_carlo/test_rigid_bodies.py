"""Monte Carlo of rigid bodies, against exact results."""

import math

import numpy as np
import pytest
import rigid
from error_bars import TEMPERATURE, UNIT_PRESSURE, assert_mean, sample, settled

import colmol
from colmol import moves, terms
from colmol.engine.base import quaternions

DUMBBELL = {"shape": np.array([[0, 0, -1.0], [0, 0, 1.0]]), "mass": np.ones(2)}
EVERY_MOVE = [
    moves.Translate(size=0.4, angle=40.0),
    moves.Translate(size=0.2, angle=-20.0, cluster_radius=3.3, cluster_probability=0.3, weight=0.2),
    moves.TranslateCluster(size=0.2, link_distance=2.9, weight=0.1),
    moves.TranslateAll(size=0.02, angle=np.full(108, 200.0), weight=0.02),
    moves.ChangeVolume(size=20.0, weight=0.02),
]
MODELS = {
    "reaction field": {"reaction_field": 0.0},
    "waves": {"ewald": terms.WaveSum(alpha=0.5, highest=4, vacuum_boundary=True)},
    "mesh": {"ewald": terms.Ewald(alpha=0.4, grid=[16] * 3, order=5)},
    "polarizable": {"polarizable": True, "tolerance": 1e-4},
}


def dumbbells(cell, across=3):
    return rigid.placed(*rigid.on_grid(across), cell, **DUMBBELL)


@pytest.mark.parametrize("name", MODELS)
def test_a_run_keeps_its_energy_and_its_shapes_and_resumes_on_the_same_bits(name, tmp_path):
    setup = rigid.fluid(*rigid.on_grid(), rigid.cube(10.2), 4.5, **MODELS[name])
    options = {"moves": EVERY_MOVE, "seed": 2, "macrostep": 5, "save_every": 10, "discard": 0}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=20, **options)
    colmol.run(setup, tmp_path / "parts.zarr", steps=8, **options)
    parts = colmol.resume(tmp_path / "parts.zarr", steps=20)
    for column in ("position", "orientation"):
        np.testing.assert_array_equal(parts.trajectory[column], whole.trajectory[column])
    assert all(move["rate"] > 0 for move in whole.acceptance)
    last = colmol.energy(colmol.load(whole.path)).total
    assert whole.thermo["potential_energy"][-1] == pytest.approx(
        last, abs=0.1 * (name == "mesh") + 1e-5
    )


@pytest.mark.parametrize(
    "cell", [rigid.cube(40), colmol.Cell.octahedron(48), colmol.Cell.sphere(30), colmol.Cell()]
)
def test_the_running_energy_is_right_among_many_cells(cell, tmp_path):
    setup = rigid.fluid(*rigid.on_grid(7), cell, 4.5)
    run = sample(tmp_path, setup, EVERY_MOVE[:3], 6, temperature=300)
    last = colmol.energy(colmol.load(run.path)).total
    assert run.thermo["potential_energy"][-1] == pytest.approx(last, rel=1e-9)
    assert last < colmol.energy(setup).total - 100


@pytest.mark.parametrize("angle", [200.0, -200.0])
def test_dipoles_in_a_field_follow_langevins_function(angle, tmp_path):
    system, bodies = dumbbells(rigid.cube(20))
    field = terms.ElectricField(
        field=[0, 0, 2.0], dipole=np.tile([[1.0, 0, 0], [0, 0, 0]], (27, 1))
    )
    move = moves.Translate(size=1.0, angle=angle)
    run = sample(tmp_path, colmol.Setup(system, field + bodies), [move], 8000)
    assert_mean(-settled(run.thermo["potential_energy"]) / 54, 1 / math.tanh(2) - 0.5, within=0.03)


def test_an_ideal_gas_of_molecules_has_the_pressure_of_their_number(tmp_path):
    system, bodies = dumbbells(rigid.cube(20), across=2)
    setup = colmol.Setup(system, colmol.Model(parts=(bodies,)))
    volume = [moves.ChangeVolume(size=6000.0)]
    run = sample(tmp_path, setup, volume, 4000, pressure=1e-3 * UNIT_PRESSURE)
    assert_mean(settled(run.thermo["volume"]), 9000, within=0.05)


def test_the_molecular_virial_gives_the_pressure_that_was_set(tmp_path):
    system, bodies = dumbbells(rigid.cube(10.2))
    soft = terms.TabulatedPairs.of(np.zeros(54, int), {(0, 0): lambda r: 4 * (1 - r / 2) ** 2}, 2.0)
    setup = colmol.Setup(system, terms.BodyPairs(pairs=soft, cutoff=4.0) + bodies)
    some = [moves.Translate(size=2.0, angle=150.0), moves.ChangeVolume(size=150.0, weight=0.05)]
    run = sample(tmp_path, setup, some, 8000, pressure=0.04 * UNIT_PRESSURE)
    assert_mean(settled(run.thermo["pressure"]) / UNIT_PRESSURE, 0.04, within=0.06)


def test_an_ideal_gas_of_molecules_is_exchanged_whole(tmp_path):
    system, bodies = dumbbells(rigid.cube(20), across=2)
    exchange = moves.Exchange(chemical_potential=math.log(12 / 8000), bead="B")
    run = sample(tmp_path, colmol.Setup(system, colmol.Model(parts=(bodies,))), [exchange], 8000)
    assert_mean(settled(run.thermo["particle_count"]), 12, within=0.08)
    assert colmol.load(run.path).system.n_atoms == 2 * run.thermo["particle_count"][-1]


def spheroid_volumes(a, c):
    """Volume, surface and mean radius of curvature of a prolate spheroid."""
    e = math.sqrt(1 - (a / c) ** 2)
    surface = 2 * math.pi * a * (a + c * math.asin(e) / e)
    return 4 * math.pi * a * a * c / 3, surface, c / 2 * (1 + (1 - e * e) * math.atanh(e) / e)


def superball_volumes(power):
    """The same from the convex hull of many points, and from the mean of the support function."""
    from scipy.spatial import ConvexHull

    k = np.arange(20000) + 0.5
    z, turn = 1 - 2 * k / len(k), math.pi * (1 + math.sqrt(5)) * k
    direction = np.column_stack([np.sqrt(1 - z * z) * f(turn) for f in (np.cos, np.sin)] + [z])
    hull = ConvexHull(direction / np.linalg.norm(direction, power, axis=1, keepdims=True))
    return hull.volume, hull.area, np.linalg.norm(direction, power / (power - 1), axis=1).mean()


@pytest.mark.parametrize(
    ("semi_axes", "power", "measures"),
    [
        ([1, 1, 3], 2, lambda: spheroid_volumes(1, 3)),
        ([1, 1, 1], 3, lambda: superball_volumes(3)),
        ([1, 1, 1], 1.5, lambda: superball_volumes(1.5)),
        ([1, 1, 1], 1e5, lambda: (8, 24, 1.5)),
        (
            [1, 1, 1],
            1,
            lambda: (4 / 3, 4 * math.sqrt(3), 3 * math.sqrt(2) * math.acos(1 / 3) / (2 * math.pi)),
        ),
    ],
)
def test_the_excluded_volume_of_hard_shapes_is_isiharas(semi_axes, power, measures):
    system, _ = rigid.placed(
        np.array([[0, 0, 0], [9.0, 0, 0]]),
        quaternions.unturned(2),
        colmol.Cell(),
        np.zeros((1, 3)),
        [1.0],
    )
    shapes = terms.HardShapes(kind=[0, 0], semi_axes=[semi_axes], power=[power])
    dimer = colmol.Dimer(colmol.Setup(system, colmol.Model(parts=(shapes,))), seed=1)
    found = dimer.second_virial(300, (0, 2 * shapes.radii()[1][0]), samples=300_000, power=1)
    volume, surface, curvature = measures()
    error = float(found["second_virial_coefficient_error"])
    assert error < 0.005 * (exact := volume + curvature * surface)
    assert found["second_virial_coefficient"] == pytest.approx(exact, abs=4 * error)


def test_widoms_insertions_find_the_volume_that_one_ellipsoid_excludes(tmp_path):
    system, _ = rigid.placed(
        np.zeros((1, 3)), quaternions.unturned(1), rigid.cube(12.1), np.zeros((1, 3)), [1.0]
    )
    setup = colmol.Setup(
        system, colmol.Model(parts=(terms.HardShapes(kind=[0], semi_axes=[[1, 1, 3]]),))
    )
    probe = moves.Widom(atoms=[0], insertions=500)
    run = sample(tmp_path, setup, [moves.Translate(size=1.0, angle=90.0)], 500, widom=probe)
    volume, surface, curvature = spheroid_volumes(1, 3)
    excluded = (1 - settled(run.thermo["insertion_weight"])) * 12.1**3
    assert_mean(excluded, 2 * (volume + curvature * surface), within=0.04)


def test_shapes_that_overlap_at_the_start_are_named_and_then_part(tmp_path):
    system, _ = rigid.placed(*rigid.on_grid(2, 2.5), rigid.cube(20), np.zeros((1, 3)), [1.0])
    model = colmol.Model(parts=(terms.HardShapes(kind=[0] * 8, semi_axes=[[1, 1, 3]]),))
    with pytest.warns(colmol.InputWarning, match="pairs of hard shapes overlap at the start"):
        run = sample(
            tmp_path, colmol.Setup(system, model), [moves.Translate(size=4.0, angle=90.0)], 100
        )
    colmol.run(colmol.load(run.path), tmp_path / "again.zarr", steps=1)
    with pytest.raises(colmol.InputError, match="hard shapes exert no force"):
        colmol.run(colmol.load(run.path), tmp_path / "md.zarr", method="md")


def test_a_polarizable_ion_pair_has_its_exact_distribution(tmp_path):
    """A charge and a polarizable point attract as −α q²/2r⁴, in a sphere about the first."""
    topology = colmol.Topology(name=["ion", "atom"], mass=[1.0, 1.0])
    system = colmol.System(
        topology=topology, position=[[0, 0, 0], [0, 0, 3.0]], cell=colmol.Cell.sphere(4)
    )
    model = (
        terms.BodyElectrostatics(charge=[1.0, 0], polarizability=[0 * np.eye(3), 0.3 * np.eye(3)])
        + terms.HardSpheres(kind=[0, 0], contact=[[2.0]])
        + terms.FixedAtoms(atoms=[0])
    )
    run = sample(tmp_path, colmol.Setup(system, model), [moves.Translate(size=4.0)], 60000)
    r = np.linspace(2, 4, 4001)[1::2]
    energy = -0.15 * model.parts[0].constant / r**4
    exact = np.average(energy, weights=r**2 * np.exp(-energy))
    assert_mean(settled(run.thermo["polarization_energy"]), exact, within=0.06)


def test_amoeba_water_is_sampled_with_its_mutual_polarization(tmp_path):
    built = colmol.build({"amoeba": 8}, density=0.1, cutoff=5.0, rigid=False)
    setup = colmol.Setup(built.system, built.model + terms.RigidBodies.of(built.system))
    settings = {"method": "mc", "steps": 20, "save_every": 10, "temperature": TEMPERATURE}
    run = colmol.run(setup, tmp_path / "run.zarr", seed=1, **settings)
    last = colmol.energy(colmol.load(run.path)).terms
    assert run.thermo["polarization_energy"][-1] == pytest.approx(last["polarization"], abs=1e-5)
    assert run.thermo["bond_energy"].std() < 1e-9
    assert np.ptp(run.trajectory["orientation"].values, axis=0).max() > 0.1
