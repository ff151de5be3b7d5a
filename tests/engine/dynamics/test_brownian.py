"""Brownian dynamics against closed forms."""

import numpy as np
import pytest
from runs import KT, assert_mean, liquid, series

import colmol
from colmol import Cell, Model, Setup, System, Topology, terms
from colmol.engine.base import quaternions, units
from colmol.engine.dynamics.brownian import BrownianSimulation
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.kernels.hardware import Platform
from colmol.engine.terms.coarse.mesoscale import Diffusion
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies


def brownian(system, model, dt):
    settings = Dynamics(seed=1, method="bd", dt=dt)
    return BrownianSimulation(system, model, settings, Platform.choose(0, "double"))


def gas(n, names="A"):
    position = np.random.default_rng(0).uniform(-50, 50, (n, 3))
    topology = Topology(name=list(names) * (n // len(names)), mass=1.0)
    return System(topology=topology, position=position, cell=Cell.orthorhombic(100))


def dumbbells(n):
    system, pairs = gas(2 * n), np.arange(2 * n).reshape(n, 2)
    position = system.position.copy()
    position[1::2] = position[::2] + np.eye(3)[2]
    return system.replace(position=position), pairs


def test_free_beads_diffuse_with_their_own_coefficients(tmp_path):
    system, given = gas(2000, "AB"), {"A": 0.1, "B": 0.5}
    run = colmol.run(Setup(system, Model()), tmp_path / "a.zarr", diffusion=given, dt=5, steps=200)
    end = colmol.load(run.path).system
    squares = np.square(end.position - system.position).sum(axis=1) / (6 * 1000)
    assert_mean(squares[::2], 0.1, 0.005)
    assert_mean(squares[1::2], 0.5, 0.025)
    average = run.averages["diffusion_coefficient"]
    assert (average["mean"], average["unit"]) == (pytest.approx(0.3, rel=0.025), "Å^2/ps")
    ideal = 2000 * KT / 100**3 * units.ATM_PER_ENERGY_DENSITY
    assert run.averages["pressure"]["mean"] == pytest.approx(ideal)
    assert end.velocity is None


def test_a_harmonic_well_has_boltzmanns_distribution_but_for_the_known_error_of_the_step():
    system, stiffness, dt = gas(1000), 0.5, 0.3
    well = terms.PositionRestraints(
        atoms=np.arange(1000)[:, None], target=system.position, stiffness=stiffness
    )
    simulation, offsets = brownian(system, well + Diffusion(coefficient=[0.1] * 1000), dt), []
    for _ in range(21):
        simulation.advance(60)
        offsets.append(simulation.position - system.position)
    variance = KT / (2 * stiffness) / (1 - stiffness * 0.1 * dt / KT)
    assert_mean(np.ravel(offsets[1:]) ** 2 / variance, 1, 0.008)
    assert_mean(np.ravel(offsets[1:]) ** 4 / variance**2, 3, 0.06)


def test_gaussian_chains_have_their_ideal_sizes(tmp_path):
    chains = {colmol.Chain("AAAA", bond=(KT / 2, 1.0)): 50}
    built = colmol.build_beads({"A": colmol.Bead()}, chains, cell=Cell.orthorhombic(50))
    springs = built.model.parts_of(terms.Bonds)[0].replace(length=0.0)
    setup = Setup(built.system, springs + built.model.parts_of(terms.Chains)[0])
    options = {"diffusion": 1.0, "dt": 0.004, "steps": 20000, "discard": 2000, "seed": 1}
    averages = colmol.run(setup, tmp_path / "a.zarr", save_every=5000, **options).averages
    for name, squared in {"bond_rms": 3, "ree_rms": 9, "rg_rms": 3 * 15 / 24}.items():
        assert averages[name]["mean"] == pytest.approx(np.sqrt(squared), rel=0.03)


def test_rigid_bodies_lose_their_direction_at_twice_their_rotational_coefficient():
    system, pairs = dumbbells(3000)
    both = Diffusion(coefficient=[0.2] * 6000, rotational=0.5)
    simulation = brownian(system, RigidBodies.of(system, pairs) + both, 0.005)
    simulation.advance(100)
    moved = (simulation.position - system.position)[pairs].mean(axis=1)
    assert_mean(np.square(moved).sum(axis=1), 6 * 0.2 * 0.5, 0.02)
    axis = simulation.position[1::2] - simulation.position[::2]
    assert_mean(axis[:, 2], np.exp(-0.5), 0.01)
    turned = quaternions.to_laboratory(simulation.system.orientation[::2], np.array([0, 0, 1.0]))
    assert axis == pytest.approx(turned, abs=1e-10)


@pytest.mark.parametrize("rigid", [True, False])
def test_dipoles_in_a_field_follow_langevins_function(rigid):
    system, pairs = dumbbells(1000)
    system = system.replace(cell=Cell())
    held = (
        RigidBodies.of(system, pairs)
        if rigid
        else terms.DistanceConstraints(atoms=pairs, length=1.0)
    )
    field = terms.ExternalField(charge=np.tile([-1.0, 1.0], 1000), field=[2 * KT, 0, 0])
    both = Diffusion(coefficient=np.tile([0.2, 0.8], 1000), rotational=1.0)
    simulation = brownian(system, held + field + both, 0.002)
    simulation.advance(1000)
    axis = simulation.position[1::2] - simulation.position[::2]
    assert np.linalg.norm(axis, axis=1) == pytest.approx(1, abs=1e-5)
    assert_mean(axis[:, 0], 1 / np.tanh(2) - 1 / 2, 0.02)


def test_a_step_with_mutual_polarization_drifts_along_the_converged_force():
    setup = colmol.build({"amoeba": 8}, cell=Cell.orthorhombic(7), keywords="polar-eps 1e-9")
    diffusion, dt = Diffusion(coefficient=[0.05] * 24), 0.001
    simulation = brownian(setup.system, setup.model + diffusion, dt)
    free = brownian(setup.system, Model(parts=(diffusion,)), dt)
    series(simulation, 3, 10)
    free.advance(30)
    before, unforced = simulation.system, free.position.copy()
    simulation.advance(1)
    free.advance(1)
    drift = simulation.position - before.position - (free.position - unforced)
    found = colmol.energy(Setup(before, setup.model))
    assert found.terms["polarization"] < -0.1
    assert drift * KT / (0.05 * dt) == pytest.approx(-found.gradient, abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"bodies": "molecules", "rotational_diffusion": 0.3}])
def test_a_run_resumes_on_the_same_bits(tmp_path, options):
    setup = Setup(*liquid())
    options |= {"diffusion": 0.2, "seed": 1, "save_every": 10, "macrostep": 10}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=30, threads=2, **options)
    colmol.run(setup, tmp_path / "split.zarr", steps=13, threads=1, **options)
    split = colmol.resume(tmp_path / "split.zarr", steps=30)
    assert np.array_equal(whole.trajectory["position"], split.trajectory["position"])
    assert whole.thermo.equals(split.thermo)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "bd"}, "needs coefficients: give `diffusion`"),
        ({"diffusion": -1}, "not negative"),
        ({"diffusion": [1, 2]}, "a number for each of the 192 atoms"),
        ({"diffusion": {"O": 1}}, "no value for the atoms called 'H'"),
        ({"diffusion": 1, "ensemble": "npt"}, "needs the ensemble 'nvt'"),
        ({"diffusion": 1, "thermostat": "bussi"}, "this run is Brownian dynamics"),
        ({"diffusion": 1, "method": "md"}, "is an option of Brownian dynamics"),
        ({"diffusion": 1, "bodies": "molecules"}, "need a `rotational_diffusion`"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        colmol.run(Setup(*liquid()), tmp_path / "a.zarr", **options)


def test_a_step_that_is_too_long_names_an_atom(tmp_path):
    with pytest.raises(SimulationError, match=r"blew up at step \d+: atom"):
        colmol.run(Setup(*liquid(rigid=False)), tmp_path / "a.zarr", diffusion=1.0, dt=0.05)


@pytest.mark.parametrize("cell", [Cell.orthorhombic(22), Cell.triclinic(22, 23, 24, 80, 95, 100)])
def test_the_list_of_tabulated_pairs_misses_none_and_its_age_changes_no_bit(cell):
    soft = {("A", "A"): colmol.potentials.lennard_jones(0.6, 3.4, 4.5)}
    setup = colmol.build_beads({"A": colmol.Bead()}, {"A": 100}, cell=cell, potentials=soft)
    model = setup.model + Diffusion(coefficient=[0.1] * 100)
    simulation = brownian(setup.system, model, 0.003)
    for _ in range(10):
        simulation.advance(37)
        assert np.array_equal(brownian(simulation.system, model, 0.003).force, simulation.force)
        fresh = colmol.energy(Setup(simulation.system, model))
        assert simulation.force == pytest.approx(-fresh.gradient, abs=1e-9)
