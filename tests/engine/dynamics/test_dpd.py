"""Dissipative particle dynamics, in units in which the cutoff, the mass and kT are 1."""

import numpy as np
import pytest
from runs import assert_mean, series, simulate

import colmol
from colmol import Cell, Model, Setup, System, Topology, stages
from colmol.engine.base import units
from colmol.engine.dynamics.protocol import Protocol
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform, available_isas
from colmol.engine.terms.coarse.mesoscale import SoftPairs

THERMOSTAT = {"thermostat": "dpd", "friction": 4.5, "temperature": 1 / units.BOLTZMANN}


def fluid(n, cell, edge=None, unlike=25.0):
    position = np.random.default_rng(n).uniform(0, edge or cell.lengths[0], (n, 3))
    topology = Topology(name=(["A", "B"] * n)[:n], mass=units.KINETIC_PER_KCAL)
    system = System(topology=topology, position=position, cell=cell)
    return system, Model(parts=(SoftPairs.of(system, {("B", "A"): unlike}, 1.0, default=25),))


@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize(
    ("n", "cell", "edge"),
    [
        (7, Cell.orthorhombic(2), 2),
        (301, Cell.triclinic(4, 5, 6, 70, 80, 100), 20),
        (150, Cell.octahedron(4), 4),
        (700, Cell(), 1.2),
    ],
)
def test_the_kernel_agrees_with_numpy(isa, n, cell, edge):
    system, model = fluid(n, cell, edge, unlike=40.0)
    first, second = np.triu_indices(n, 1)
    between = cell.minimum_image(system.position[second] - system.position[first])
    r = np.linalg.norm(between, axis=1)
    repulsion, weight = np.where((first + second) % 2, 40, 25), np.maximum(1 - r, 0)
    push, force = (repulsion * weight / r)[:, None] * between, np.zeros((n, 3))
    np.add.at(force, second, push)
    np.add.at(force, first, -push)
    evaluator = compile_model(system, model, Platform.choose(n, "double", 1, isa), moving=False)
    by_atom = np.zeros((1, n))
    assert evaluator.compute(True, by_atom) == 0
    energy = (repulsion * weight**2).sum() / 2
    assert [evaluator.energy[0], by_atom.sum()] == pytest.approx([energy, energy], rel=1e-12)
    assert evaluator.force == pytest.approx(force, abs=1e-9)
    assert evaluator.virial == pytest.approx(-between.T @ push, rel=1e-10, abs=1e-8)


def test_the_table_for_monte_carlo_has_the_same_energy():
    system, model = fluid(200, Cell.orthorhombic(4), unlike=40.0)
    table = Model(parts=(model.parts[0].tabulated(),))
    energies = [colmol.energy(Setup(system, each)).total for each in (model, table)]
    assert energies[0] == pytest.approx(energies[1], rel=1e-9)


@pytest.mark.slow
def test_water_has_the_pressure_of_groot_and_warren_and_keeps_its_momentum():
    system, model = fluid(648, Cell.orthorhombic(6))
    simulation = simulate(system, model, dt=0.01, remove_inertia_every=0, **THERMOSTAT)
    simulation.velocity[:] += [0.5, 0, 0]
    simulation.advance(500)
    assert simulation.velocity.mean(axis=0) == pytest.approx([0.5, 0, 0], abs=1e-13)
    simulation.project_velocities()
    found = series(simulation, 600, 10)
    assert (found["pressure"] / units.ATM_PER_ENERGY_DENSITY).mean() == pytest.approx(
        23.7, abs=0.07
    )
    assert_mean(found["temperature"] * units.BOLTZMANN, 1, 0.004)


def test_the_thermostat_follows_the_stages():
    simulation = simulate(*fluid(375, Cell.orthorhombic(5)), dt=0.01, **THERMOSTAT)
    plan = [stages.Hold(600, THERMOSTAT["temperature"] * 2), stages.Hold(100, ensemble="nve")]
    protocol = Protocol(simulation, plan)
    warm, later = (protocol.advance(n, measure=True) for n in (602, 98))
    assert warm["temperature"] * units.BOLTZMANN == pytest.approx(2, abs=0.3)
    assert later["total_energy"] == pytest.approx(warm["total_energy"], abs=0.5)


def test_a_run_resumes_on_the_same_bits_on_any_threads(tmp_path):
    setup, options = Setup(*fluid(648, Cell.orthorhombic(6))), {"dt": 0.04, "seed": 1, **THERMOSTAT}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=200, threads=2, **options)
    colmol.run(setup, tmp_path / "split.zarr", steps=37, threads=1, **options)
    split = colmol.resume(tmp_path / "split.zarr", steps=200)
    assert np.array_equal(*(colmol.load(run.path).system.position for run in (whole, split)))


def test_bad_input_is_refused():
    system, model = fluid(20, Cell.orthorhombic(3))
    with pytest.raises(InputError, match="needs just one such term"):
        simulate(system, Model(), **THERMOSTAT)
    with pytest.raises(InputError, match="'beeman' does not go with the thermostat 'dpd'"):
        simulate(system, model, integrator="beeman", **THERMOSTAT)
    with pytest.raises(InputError, match=r"the limit in this cell is 1\.5 Å"):
        simulate(system, Model(parts=(model.parts[0].replace(cutoff=2.0),)), **THERMOSTAT)
    with pytest.raises(InputError, match=r"\('A', 'B'\) has no repulsion"):
        SoftPairs.of(system, {("A", "A"): 25}, 1.0)
    with pytest.raises(InputError, match="the bead 'C'"):
        SoftPairs.of(system, {("A", "C"): 25}, 1.0)
