"""Rigid bodies under Verlet's and Gear's schemes."""

import functools

import numpy as np
import pytest
from runs import KT, assert_mean, liquid, series, simulate
from scipy.special import ellipj

import colmol
from colmol import Cell, Model, Setup, System, Topology, terms
from colmol.engine.base import quaternions, units
from colmol.engine.errors import InputError
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies

SCHEMES = ("verlet", "gear3", "gear4", "gear")
IN_FLIGHT = {"ensemble": "nve", "remove_inertia_every": 0}
BENT = np.array([[0, 0, 0], [1.1, 0.2, 0], [-0.4, 1.3, 0.3], [0.2, 0.3, 0.6]])


def spinning(offset, spin, drift=(0.0, 0.0, 0.0)):
    offset = np.array(offset, float)
    topology = Topology(name=["X"] * len(offset), mass=2.0, molecule=0)
    system = System(topology=topology, position=offset, velocity=np.cross(spin, offset) + drift)
    return system, Model(parts=(RigidBodies.of(system),))


def angular_momentum(simulation):
    return simulation.mass @ np.cross(simulation.position, simulation.velocity)


@functools.cache
def cluster():
    """Bent bodies with a massless charge, rods, and free atoms, of which two are constrained."""
    shapes = [BENT, BENT, BENT[:2], BENT[:2], BENT[:1], BENT[:1], BENT[:1], BENT]
    turns = quaternions.at_random(8, np.random.default_rng(2))
    corners = 4.6 * np.indices((2, 2, 2)).reshape(3, -1).T
    places = [
        x + quaternions.to_laboratory(q, s) for x, q, s in zip(corners, turns, shapes, strict=True)
    ]
    sizes = [len(shape) for shape in shapes]
    mass = np.concatenate([[12.0, 3.0, 5.0, 0.0][:n] for n in sizes])
    charge = np.concatenate([[0.0, 0.1, 0.1, -0.2][:n] for n in sizes])
    topology = Topology(name=["X"] * len(mass), mass=mass, molecule=np.repeat(range(8), sizes))
    system = System(topology=topology, position=np.vstack(places))
    distance, depth = terms.mix([1.7, 0], [0.3, 0])
    model = terms.VanDerWaals(kind=(mass != 12).astype(int), distance=distance, depth=depth)
    return system, model + terms.Coulomb(charge=charge) + RigidBodies.of(system)


def rigid_water(**options):
    system, model = liquid(**options)
    return system, model + RigidBodies.of(system)


@pytest.mark.parametrize(
    ("integrator", "error"), [("verlet", 2e-5), ("gear3", 2e-5), ("gear4", 1e-7), ("gear", 1e-9)]
)
def test_a_free_asymmetric_top_follows_jacobis_functions(integrator, error):
    arms = np.diag([1.5, 1.0, 0.6])
    first, second, third = 4 * (np.trace(arms**2) - np.diag(arms**2))
    x, z = 2.0, 3.0
    simulation = simulate(
        *spinning([*arms, *-arms], [x, 0, z]), integrator=integrator, dt=0.001, **IN_FLIGHT
    )
    before = angular_momentum(simulation)
    simulation.advance(2000)
    rate = z * np.sqrt((third - second) * (third - first) / (first * second))
    modulus = (second - first) * first * x**2 / ((third - second) * third * z**2)
    sn, cn, dn, _ = ellipj(rate * simulation.time, modulus)
    y = x * np.sqrt(first * (third - first) / (second * (third - second)))
    own = quaternions.to_own(simulation.system.orientation[0], angular_momentum(simulation))
    spin = own * units.KINETIC_PER_KCAL / [first, second, third]
    assert spin == pytest.approx([x * cn, y * sn, z * dn], abs=error)
    assert angular_momentum(simulation) == pytest.approx(before, abs=error / 10)
    assert simulation.degrees_of_freedom == 6


def test_a_free_rod_turns_exactly_at_any_step():
    rod = spinning([[2, 0, 0], [-2, 0, 0]], [0, 0, 5.0], drift=[1, 2, 3])
    simulation = simulate(*rod, dt=0.1, **IN_FLIGHT)
    simulation.advance(100)
    end = [10 + 2 * np.cos(50), 20 + 2 * np.sin(50), 30]
    assert simulation.position[0] == pytest.approx(end, abs=1e-10)
    assert simulation.degrees_of_freedom == 5


@pytest.mark.parametrize("integrator", SCHEMES)
def test_a_cluster_keeps_its_energy_momenta_and_shapes(integrator):
    system, model = cluster()
    simulation = simulate(
        system, model, integrator=integrator, dt=0.001, temperature=60, **IN_FLIGHT
    )
    assert simulation.degrees_of_freedom == 3 * 6 + 2 * 5 + 3 * 3 - 6
    simulation.velocity[:] += np.cross([0.1, 0.2, 0], simulation.position)
    simulation._integrator.reset_history()
    before = angular_momentum(simulation)
    found = series(simulation, 50, 40)
    assert np.ptp(found["total_energy"]) < 1e-3 * np.ptp(found["potential_energy"])
    exact = 1e-11 if integrator == "verlet" else 1e-4
    assert angular_momentum(simulation) == pytest.approx(before, abs=exact)
    offset = quaternions.to_own(simulation.system.orientation[0], simulation.position[:4])
    assert offset - offset[0] == pytest.approx(system.position[:4] - system.position[0], abs=1e-11)


def test_free_atoms_beside_bodies_keep_their_constraint():
    system, model = cluster()
    model += terms.DistanceConstraints(atoms=[[12, 13]], length=[4.6], tolerance=1e-12)
    simulation = simulate(system, model, dt=0.001, temperature=60, **IN_FLIGHT)
    found = series(simulation, 50, 20)
    assert simulation.degrees_of_freedom == 30
    assert np.ptp(found["total_energy"]) < 1e-3 * np.ptp(found["potential_energy"])
    assert np.linalg.norm(simulation.position[12] - simulation.position[13]) == pytest.approx(4.6)


@pytest.mark.parametrize("integrator", ["verlet", "gear4"])
@pytest.mark.parametrize("four_site", [False, True])
def test_water_moves_and_presses_as_it_does_under_constraints(four_site, integrator):
    options = {"dt": 0.0001, "ensemble": "nve"}
    held = simulate(*liquid(four_site=four_site), **options)
    rigid = simulate(*rigid_water(four_site=four_site), integrator=integrator, **options)
    expected, found = series(held, 4, 25), series(rigid, 4, 25)
    assert rigid.degrees_of_freedom == held.degrees_of_freedom
    assert rigid.position == pytest.approx(held.position, abs=1e-5)
    assert found["potential_energy"] == pytest.approx(expected["potential_energy"], abs=2e-3)
    assert found["pressure"] == pytest.approx(expected["pressure"], abs=30)


@pytest.mark.parametrize("thermostat", ["langevin", "andersen", "berendsen"])
def test_free_bodies_share_their_heat_and_have_the_pressure_of_their_centres(thermostat):
    system, model = cluster()
    start = system.replace(cell=Cell.orthorhombic(30)), Model(parts=model.parts_of(RigidBodies))
    baths = {"friction": 20, "collision": 0.2, "tau_temperature": 0.05}
    simulation = simulate(*start, thermostat=thermostat, dt=0.002, **baths)
    simulation.advance(500)
    found = series(simulation, 600, 20)
    centres = 7 if thermostat == "berendsen" else 8
    ideal = found["pressure"] * 30**3 / (units.ATM_PER_ENERGY_DENSITY * centres * KT)
    if thermostat == "berendsen":
        assert ideal == pytest.approx(1, abs=1e-3)
    else:
        assert_mean(ideal, 1, 0.03)
        assert_mean(found["temperature"], 298, 6)


def test_a_gas_of_bodies_has_the_volume_of_its_centres():
    system, model = cluster()
    start = system.replace(cell=Cell.orthorhombic(30)), Model(parts=model.parts_of(RigidBodies))
    pressure = 9 * KT / 30**3 * units.ATM_PER_ENERGY_DENSITY
    moves = {"barostat": "monte-carlo", "volume_move": 15000, "volume_every": 2}
    simulation = simulate(*start, ensemble="npt", pressure=pressure, **moves)
    assert_mean(series(simulation, 1000, 20)["volume"] / 30**3, 1, 0.028)


@pytest.mark.parametrize(
    "options",
    [
        {"thermostat": "berendsen", "integrator": "gear4"},
        {"ensemble": "npt", "barostat": "monte-carlo", "volume_every": 5},
        {"ensemble": "npt", "thermostat": "langevin"},
    ],
)
def test_a_run_resumes_on_the_same_bits(tmp_path, options):
    setup = Setup(*liquid(four_site=True))
    options |= {"bodies": "molecules", "seed": 1, "save_every": 10}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=30, threads=2, **options)
    colmol.run(setup, tmp_path / "split.zarr", steps=13, threads=1, **options)
    split = colmol.resume(tmp_path / "split.zarr", steps=30)
    for name in ("position", "orientation"):
        assert np.array_equal(whole.trajectory[name], split.trajectory[name])
    assert whole.thermo.equals(split.thermo)


@pytest.mark.parametrize(
    ("part", "options", "cause"),
    [
        (None, {"integrator": "respa"}, "not implemented: the integrator 'respa' for rigid"),
        (None, {"temperature_limit": 900}, "not implemented: a temperature_limit"),
        (None, {"bodies": "molecules"}, "has its rigid bodies already"),
        (terms.FixedAtoms(atoms=[1]), {}, "atom 2 .* is fixed, but not all of its rigid body"),
        (terms.DistanceConstraints(atoms=[[12, 0]], length=[4.0]), {}, "ties atom 1 .* outside"),
    ],
)
def test_what_bodies_cannot_do_is_refused_by_name(tmp_path, part, options, cause):
    system, model = cluster()
    with pytest.raises(InputError, match=cause):
        colmol.run(Setup(system, model + part if part else model), tmp_path / "a.zarr", **options)


def test_tinkers_groups_are_rigid_and_other_atoms_stay(tmp_path):
    keywords = "integrator rigidbody\ngroup 1 -1 6\ngroup 2 -7 9"
    setup = colmol.build({"tip3p": 27}, rigid=False, cutoff=4.5)
    colmol.save(setup, tmp_path / "water.xyz")
    (tmp_path / "water.key").write_text(f"parameters tip3p\ncutoff 4.5\n{keywords}\n")
    setup = colmol.load(tmp_path / "water.xyz")
    colmol.run(setup, tmp_path / "run.zarr", steps=20, seed=1)
    start, end = setup.system.position, colmol.load(tmp_path / "run.zarr").system.position
    assert np.array_equal(start[9:], end[9:])
    assert (start[:9] != end[:9]).all()
    spans = [np.linalg.norm(x[:6] - x[5], axis=1) for x in (start, end)]
    assert spans[0] == pytest.approx(spans[1], abs=1e-10)
