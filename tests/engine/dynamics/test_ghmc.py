"""Generalized hybrid Monte Carlo, which is exact at any time step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from runs import KT, assert_mean, liquid, series, simulate

import colmol
from colmol import Cell, Model, Setup, terms
from colmol.engine.base import units
from colmol.engine.single_point import single_point

import samples

GHMC = {"integrator": "ghmc", "thermostat": "langevin"}


def oscillators(integrator):
    """Return the potential and kinetic energies, in kT, of six modes with ω Δt = 1."""
    system = samples.atoms([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0]], mass=2.0)
    springs = terms.Bonds(atoms=[[0, 1], [0, 2]], stiffness=10.0, length=0.0)
    dt = 1 / np.sqrt(10.0 * units.KINETIC_PER_KCAL)
    settings = GHMC | {"integrator": integrator, "dt": dt, "friction": 0.5 / dt, "seed": 2}
    values = series(simulate(system, springs + terms.FixedAtoms(atoms=[0]), **settings), 6000, 8)
    return values["potential_energy"] / KT, values["kinetic_energy"] / KT


def test_oscillators_are_canonical_at_a_step_that_biases_the_others():
    for energy in oscillators("ghmc"):
        assert_mean(energy, 3, 0.04)
        assert_mean((energy - 3) ** 2, 3, 0.12)
    assert_mean(oscillators("verlet")[0], 3 / (1 - 1 / 4), 0.06)
    assert_mean(oscillators("baoab")[1], 3 * (1 - 1 / 4), 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("barostat", ["monte-carlo", "bussi"])
def test_free_rigid_molecules_have_the_isobaric_volume(barostat):
    setup, unit = samples.water(2), KT * units.ATM_PER_ENERGY_DENSITY / 1000
    settings = GHMC | {"ensemble": "npt", "pressure": 1000.0, "dt": 0.005, "friction": 40.0}
    settings |= {"volume_every": 3, "volume_move": 3 * unit, "compressibility": 7e-4}
    model = Model(parts=setup.model.parts[-1:])
    values = series(simulate(setup.system, model, barostat=barostat, **settings), 1500, 120)
    assert_mean(values["volume"] / unit, 9, 0.35)
    assert_mean(values["kinetic_energy"] / KT, 24, 0.25)


def test_a_rejected_step_leaves_the_energies_and_dipoles_of_the_old_positions():
    system = samples.chains(10, Cell.orthorhombic(12))
    ewald = terms.Ewald(alpha=0.6, grid=16, order=5)
    bonds = terms.Bonds(atoms=system.topology.bonds, stiffness=400.0, length=1.5)
    model = samples.polarizable(10, cutoff=5.9, ewald=ewald) + bonds
    simulation = simulate(system, model, dt=0.003, friction=50.0, **GHMC)
    for _ in range(20):
        simulation.advance(1)
        exact = single_point(simulation.system, model)
        assert_allclose(simulation.induced_dipole, exact.induced_dipole, atol=1e-7)
        assert_allclose(simulation.force, -exact.gradient, atol=1e-5)
    tried, accepted = simulation.trials["step"]
    assert 0 < accepted < tried == 20


def test_a_run_reports_its_acceptance_and_resumes_it(tmp_path):
    setup = Setup(*liquid(four_site=True))
    options = {"integrator": "ghmc", "ensemble": "npt", "dt": 0.003, "seed": 1, "save_every": 20}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=60, **options)
    colmol.run(setup, tmp_path / "part.zarr", steps=27, **options)
    part = colmol.resume(tmp_path / "part.zarr", steps=60)
    volume, step = whole.acceptance
    assert (volume["move"], step["move"], step["attempts"]) == ("volume", "step", 60)
    assert 0.2 < step["rate"] < 1 and f"{step['rate']:.1%}" in whole.report()
    assert part.acceptance == whole.acceptance and part.thermo.equals(whole.thermo)
