import numpy as np
import pytest
from numpy.testing import assert_allclose
from runs import KT, assert_mean, liquid, series, simulate

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples

COUPLINGS = ["isotropic", "semi-isotropic", "axes", "anisotropic"]


def free_water(n_side=2):
    setup = samples.water(n_side)
    return setup.system, Model(parts=setup.model.parts[-1:])


@pytest.mark.parametrize(
    ("settings", "degrees"),
    [
        ({"thermostat": "bussi", "tau_temperature": 0.01}, 45),
        ({"thermostat": "langevin", "friction": 50.0}, 48),
        ({"thermostat": "andersen", "collision": 0.8}, 48),
        ({"thermostat": "nose-hoover", "tau_temperature": 0.01}, 45),
    ],
    ids=["bussi", "langevin", "andersen", "nose-hoover"],
)
def test_free_rigid_molecules_have_the_canonical_kinetic_energy(settings, degrees):
    kinetic = series(simulate(*free_water(), **settings), 6000, 12)["kinetic_energy"] / KT
    assert_mean(kinetic, degrees / 2, 0.15)
    assert_mean((kinetic - degrees / 2) ** 2, degrees / 2, 1.0)
    assert_mean((kinetic - degrees / 2) ** 3, degrees, 12)


def test_a_nose_hoover_chain_makes_even_one_oscillator_canonical():
    system = samples.atoms([[0, 0, 0], [1.0, 0, 0]], mass=2.0)
    bond = Model(parts=[terms.Bonds(atoms=[[0, 1]], stiffness=100.0, length=1.0)])
    simulation = simulate(system, bond, dt=0.0004, thermostat="nose-hoover", tau_temperature=0.004)
    potential = series(simulation, 4000, 50)["potential_energy"] / KT
    assert_mean(potential, 0.5, 0.02)
    assert_mean(potential**2, 0.75, 0.07)


def test_berendsens_thermostat_relaxes_exponentially():
    system = samples.atoms(np.arange(30.0).reshape(-1, 3))
    hot = simulate(system, Model(), temperature=500.0).system
    simulation = simulate(hot, Model(), thermostat="berendsen", tau_temperature=0.05)
    values = series(simulation, 10, 10)
    assert_allclose(values["temperature"], 298 + 202 * np.exp(-values["time"] / 0.05), rtol=1e-9)


@pytest.mark.parametrize("coupling", COUPLINGS)
@pytest.mark.parametrize("barostat", ["bussi", "monte-carlo"])
@pytest.mark.slow
def test_an_ideal_gas_has_the_isobaric_volume(barostat, coupling):
    """V follows a gamma distribution of shape N + 1: constraints add nothing to the pressure.

    Nothing holds the shape of a gas, so each of many short runs starts from a cube again.
    """
    (system, model), pressure, volumes = free_water(), 1000.0, []
    if coupling != "isotropic":
        system, model = samples.atoms(system.position[::3], mass=18.0), Model()
    unit = KT * units.ATM_PER_ENERGY_DENSITY / pressure
    settings = {"ensemble": "npt", "pressure": pressure, "dt": 0.002, "barostat": barostat}
    settings |= {"thermostat": "langevin", "friction": 40.0, "pressure_coupling": coupling}
    settings |= {"compressibility": 1e-3, "tau_pressure": 2.0, "volume_every": 5}
    volume = 9 * unit
    for seed in range(30):
        cube = system.replace(cell=Cell.orthorhombic(np.cbrt(volume)))
        simulation = simulate(cube, model, seed=seed, volume_move=3 * unit, **settings)
        volumes += [*series(simulation, 20, 300 if barostat == "bussi" else 30)["volume"] / unit]
        volume = volumes[-1] * unit
    assert_mean(volumes, 9, 0.3)
    assert_mean((np.array(volumes) - 9) ** 2, 9, 1.3)
    vectors = simulation.system.cell.vectors
    assert len(np.unique(np.diag(vectors).round(9))) == min(COUPLINGS.index(coupling) + 1, 3)
    assert not np.triu(vectors, 1).any()
    assert np.tril(vectors, -1).any() == (coupling == "anisotropic")


def strained_crystal():
    sites = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
    cells = np.indices((3, 3, 3)).reshape(3, -1).T
    cell = Cell.triclinic(15.3, 16.0, 16.3, 88, 91.5, 92)
    position = ((cells[:, None] + sites).reshape(-1, 3) / 3) @ cell.vectors
    argon = terms.VanDerWaals(
        kind=[0] * 108, distance=[[3.8]], depth=[[0.24]], cutoff=7.4, switch=7.0
    )
    return samples.atoms(position, mass=40.0).replace(cell=cell), Model(parts=[argon])


@pytest.mark.parametrize("barostat", ["berendsen", "bussi", "monte-carlo"])
def test_a_strained_crystal_becomes_cubic(barostat):
    settings = {"ensemble": "npt", "temperature": 1.0, "dt": 0.01, "tau_pressure": 0.5}
    settings |= {"volume_every": 1, "volume_move": 10.0, "pressure_coupling": "anisotropic"}
    simulation = simulate(*strained_crystal(), "mixed", barostat=barostat, **settings)
    simulation.advance(800, measure=True)
    cell = simulation.system.cell
    assert np.ptp(cell.lengths) < 0.08 and np.abs(cell.angles - 90).max() < 0.25
    assert abs(simulation.sample()["pressure_xy"]) < 150


def test_the_pressure_tensor_of_rigid_water_is_the_molecular_one():
    system, model = liquid()
    simulation = simulate(system, model, dt=0.0002, ensemble="npt", pressure_coupling="axes")
    simulation.measure()
    topology, result, sample = system.topology, single_point(system, model), simulation.sample()
    arm = system.position - topology.molecule_centres(system.position)[topology.molecule]
    motion = topology.molecule_centres(system.velocity)
    # Turning changes the molecules' own second moments, which the atomic tensor includes.
    mass = topology.mass / units.KINETIC_PER_KCAL
    runs = [
        simulate(system.replace(velocity=s * system.velocity), model, dt=1e-5, ensemble="nve")
        for s in (1, -1)
    ]
    moments = []
    for run in runs:
        run.advance(1)
        position = run.system.position
        moved = position - topology.molecule_centres(position)[topology.molecule]
        moments.append((mass * moved.T) @ moved - (mass * arm.T) @ arm)
    stress = 18.015 / units.KINETIC_PER_KCAL * motion.T @ motion - result.virial
    stress += (arm.T @ result.gradient + result.gradient.T @ arm) / 2 + sum(moments) / 2e-10
    expected = stress / system.cell.volume * units.ATM_PER_ENERGY_DENSITY
    for name, at in {"xx": (0, 0), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2)}.items():
        assert sample[f"pressure_{name}"] == pytest.approx(expected[at], abs=15)
