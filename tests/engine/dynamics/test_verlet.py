import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runs import KT, assert_mean, liquid, series, simulate

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.errors import InputError, InputWarning, SimulationError
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples
import twins


def as_rattle(model):
    (water,) = model.parts_of(terms.RigidWater)
    links = terms.DistanceConstraints(
        atoms=water.atoms[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2),
        length=np.tile([0.9572, 0.9572, 2 * 0.9572 * np.sin(water.angle[0] / 2)], len(water.atoms)),
        tolerance=1e-13,
    )
    return Model(parts=[links if part is water else part for part in model.parts])


def test_a_diatomic_oscillates_at_its_frequency():
    system = samples.atoms([[0, 0, 0], [1.1, 0, 0]], mass=[1.0, 3.0])
    model = Model(parts=[terms.Bonds(atoms=[[0, 1]], stiffness=100.0, length=1.0)])
    simulation = simulate(system.replace(velocity=np.zeros((2, 3))), model, dt=1e-5, ensemble="nve")
    simulation.advance(3000)
    frequency = np.sqrt(200 * units.KINETIC_PER_KCAL / 0.75)
    length = np.ptp(simulation.system.position[:, 0])
    assert length == pytest.approx(1 + 0.1 * np.cos(frequency * 0.03), abs=1e-6)
    assert simulation.degrees_of_freedom == 1


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize(
    ("options", "dt"), [({}, 0.002), ({"four_site": True}, 0.002), ({"rigid": False}, 0.0004)]
)
def test_energy_is_conserved(options, dt, precision, isa):
    values = series(simulate(*liquid(**options), precision, isa, dt=dt, ensemble="nve"), 50, 20)
    assert values["total_energy"].std() < 0.02 * values["potential_energy"].std()
    drift = np.polyfit(np.linspace(0, 1, 50), values["total_energy"], 1)[0]
    assert abs(drift) < 5e-4 * KT * 6 * 64


def test_the_energy_error_is_of_second_order():
    coarse, fine = (
        series(simulate(*liquid(), dt=0.002 / n, ensemble="nve"), 100, n)["total_energy"].std()
        for n in (1, 2)
    )
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_settle_and_rattle_give_the_same_motion_and_pressure(isa):
    system, model = liquid(n_side=3)
    runs = [
        simulate(system, m, isa=isa, dt=0.002, ensemble="nve") for m in (model, as_rattle(model))
    ]
    settled, rattled = (series(run, 5, 10) for run in runs)
    assert_allclose(runs[0].system.position, runs[1].system.position, atol=1e-8)
    assert_allclose(settled["pressure"], rattled["pressure"], atol=1e-3)
    assert runs[0].degrees_of_freedom == runs[1].degrees_of_freedom == 6 * 27 - 3
    position, velocity = (
        x.reshape(-1, 3, 3) for x in (runs[0].system.position, runs[0].system.velocity)
    )
    bonds = position[:, 1:] - position[:, :1]
    assert_allclose(np.linalg.norm(bonds, axis=2), 0.9572, atol=1e-12)
    assert_allclose((bonds * (velocity[:, 1:] - velocity[:, :1])).sum(axis=2), 0, atol=1e-10)


@pytest.mark.parametrize("four_site", [False, True])
def test_water_that_is_cut_by_the_cell_moves_the_same(four_site):
    system, model = liquid(n_side=3, four_site=four_site)
    cut = system.replace(position=system.cell.minimum_image(system.position))
    assert cut.bonds_cross_cell
    runs = [simulate(start, model, dt=0.002, ensemble="nve") for start in (system, cut)]
    whole, broken = (series(run, 3, 10) for run in runs)
    for name in ("potential_energy", "pressure"):
        assert_allclose(broken[name], whole[name], rtol=1e-5)


@pytest.mark.parametrize("ensemble", ["nve", "npt"])
def test_the_pair_list_never_misses_a_pair(ensemble, isa):
    system, model = liquid(n_side=5)
    # A sharp cutoff makes a missing pair show, and a soft bath makes the cell move fast.
    sharp = Model(parts=[t.replace(switch=None) if t.name == "vdw" else t for t in model.terms])
    sharp += model.parts[-1]
    settings = {"dt": 0.002, "ensemble": ensemble, "tau_pressure": 0.2, "pressure": 8000.0}
    simulation = simulate(system, sharp, isa=isa, **settings)
    for _ in range(40):
        simulation.advance(3, measure=True)
        expected = single_point(simulation.system, sharp).total
        assert simulation.sample()["potential_energy"] == pytest.approx(expected, abs=1e-8)


def test_the_pressure_of_rigid_water_is_the_molecular_one():
    """Atoms' and molecules' pressures differ by nothing when the molecules are rigid."""
    system, model = liquid()
    simulation = simulate(system, model, dt=0.0002, ensemble="nve")
    simulation.measure()
    first = simulation.sample()["pressure"]
    simulation.advance(1, measure=True)
    topology = system.topology
    for state, pressure in [(system, first), (simulation.system, simulation.sample()["pressure"])]:
        result = single_point(state, model)
        arm = state.position - topology.molecule_centres(state.position)[topology.molecule]
        virial = np.trace(result.virial) - np.vdot(arm, result.gradient)
        twice_kinetic = 18.015 * (topology.molecule_centres(state.velocity) ** 2).sum()
        expected = (twice_kinetic / units.KINETIC_PER_KCAL - virial) / (3 * state.cell.volume)
        assert pressure == pytest.approx(expected * units.ATM_PER_ENERGY_DENSITY, abs=15)


@pytest.mark.parametrize("degrees", [1, 2, 3])
def test_bussi_with_very_few_degrees_of_freedom(degrees):
    system = samples.atoms([[0, 0, 0], [1.0, 0, 0]])
    simulation = simulate(
        system, Model(), degrees_of_freedom=degrees, tau_temperature=0.001, remove_inertia_every=0
    )
    assert_mean(series(simulation, 10000, 1)["kinetic_energy"] / KT, degrees / 2, 0.03)


def test_langevin_atoms_diffuse_as_einstein_says():
    system = samples.atoms(np.random.default_rng(0).uniform(0, 90, (2000, 3)), mass=40.0)
    simulation = simulate(system, Model(), dt=0.005, thermostat="langevin", friction=4.0)
    simulation.advance(400)
    squares = ((simulation.system.position - system.position) ** 2).ravel()
    diffusion = KT * units.KINETIC_PER_KCAL / (40.0 * 4.0)
    assert_mean(squares, 2 * diffusion * (2.0 - (1 - np.exp(-8)) / 4.0), 0.15)


def test_a_cluster_keeps_neither_momentum_nor_spin():
    system = samples.chains(10, Cell())
    model = terms.Bonds(atoms=system.topology.bonds, stiffness=50.0, length=2.0) + (
        samples.van_der_waals(10)
    )
    simulation = simulate(system, model)
    simulation.advance(250)
    state = simulation.system
    assert simulation.degrees_of_freedom == 24
    assert_allclose(state.velocity.sum(axis=0), 0, atol=1e-9)
    assert_allclose(np.cross(state.position, state.velocity).sum(axis=0), 0, atol=1e-8)


def test_fixed_atoms_stay_and_hold_their_constraints():
    system, model = liquid(n_side=3)
    simulation = simulate(system, model + terms.FixedAtoms(atoms=[0, 3, 4, 5]), dt=0.002)
    simulation.advance(50)
    position = simulation.system.position
    assert_array_equal(position[[0, 3, 4, 5]], system.position[[0, 3, 4, 5]])
    assert np.linalg.norm(position[1] - position[0]) == pytest.approx(0.9572, abs=1e-8)
    assert np.linalg.norm(position[1] - system.position[1]) > 0.01
    assert simulation.degrees_of_freedom == 25 * 6 + 3


def test_an_oscillating_field_drives_an_ion():
    system = samples.atoms([[0.0, 0, 0]], mass=20.0).replace(velocity=np.zeros((1, 3)))
    field = terms.ExternalField(charge=[2.0], field=[0.5, 0, 0], frequency=4.0)
    simulation = simulate(system, Model(parts=[field]), ensemble="nve", dt=0.0001)
    simulation.advance(1250)
    expected = 2 * units.KINETIC_PER_KCAL / 20.0 / (2 * np.pi * 4.0)
    assert simulation.system.velocity[0, 0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("settings", [{"ensemble": "npt"}, {"thermostat": "langevin"}])
def test_checkpoints_and_threads_do_not_change_a_bit(settings, precision, isa):
    start = *liquid(n_side=5, four_site=True), precision, isa
    whole = simulate(*start, dt=0.002, **settings)
    whole.measure()
    whole.advance(130, measure=True)
    checkpoint = None
    for threads, steps in [(2, 0), (1, 37), (3, 3), (2, 60), (1, 30)]:
        part = simulate(*start, threads, checkpoint, dt=0.002, **settings)
        if checkpoint is None:
            part.measure()
        part.advance(steps, measure=part.step + steps == 130)
        checkpoint = part.checkpoint()
    assert part.sample() == whole.sample()
    for name, values in whole.checkpoint().items():
        assert_array_equal(checkpoint[name], values)


def test_forces_in_a_run_are_those_of_a_single_point():
    system, model = liquid(rigid=False)
    simulation = simulate(system, model, "mixed", dt=0.0005)
    simulation.advance(37)
    exact = single_point(simulation.system, model)
    assert twins.relative_rms(-simulation.force, exact.gradient) < 2e-5


@pytest.mark.parametrize("rigid", [True, False])
def test_a_blow_up_names_the_step_and_the_atom(rigid):
    simulation = simulate(*liquid(rigid=rigid), dt=0.02 if rigid else 0.005, ensemble="nve")
    with pytest.raises(SimulationError, match=r"blew up at step \d+: .*atom \d+ \([OH], index"):
        simulation.advance(2000)


def test_what_cannot_start_is_refused():
    system, model = liquid()
    with pytest.raises(InputError, match="periodic cell"):
        simulate(samples.chains(5, Cell()), Model(), ensemble="npt")
    with pytest.raises(InputError, match=r"'berendson' is not available.*'berendsen'"):
        simulate(system, model, thermostat="berendson")
    with pytest.raises(InputError, match="two different distances"):
        simulate(system, model + terms.DistanceConstraints(atoms=[[0, 1]], length=1.2))
    position = system.position.copy()
    position[3:6] = position[:3] + 0.3
    with pytest.raises(InputError, match=r"overlap.*atom [14] .*atom [1-6] .*minimise"):
        simulate(system.replace(position=position), model)


def test_a_field_on_multipoles_keeps_accelerating_an_ion():
    system = samples.atoms([[0.0, 0, 0], [50, 0, 0]], mass=20.0).replace(velocity=np.zeros((2, 3)))
    ion = terms.Multipoles(moments=terms.LocalMoments(charge=[2.0, 0]), field=[0, 0.5, 0])
    simulation = simulate(system, Model(parts=[ion]), ensemble="nve")
    simulation.advance(250)
    assert simulation.system.velocity[0, 1] == pytest.approx(0.25 * units.KINETIC_PER_KCAL / 20)


def test_an_atom_without_mass_is_given_one_with_a_warning():
    with pytest.warns(InputWarning, match=r"1 atoms, from atom 2 .* 1 Da"):
        simulate(samples.atoms([[0, 0, 0], [3, 0, 0]], mass=[12.0, 0]), Model())


def test_a_blow_up_names_the_atom_that_was_hit():
    system = samples.atoms(
        [[0, 0, 0], [1.3, 0, 0], [-30, 0, 0], [30, 0, 0]], mass=[1.0, 99, 99, 99]
    )
    vdw = terms.VanDerWaals(kind=[0] * 4, distance=[[3.8]], depth=[[0.1]])
    with pytest.raises(SimulationError, match=r"atom 1 .* is atom 2 .* 1.300 Å"):
        simulate(system, Model(parts=[vdw])).advance(1)
