"""Three levels of time steps. `test_integrators.py` has its checkpoints with fixed charges."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runs import KT, assert_mean, liquid, series, simulate

import colmol
from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform, available_isas
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples

RESPA1 = {"integrator": "respa1", "thermostat": "langevin"}
FRICTIONLESS = RESPA1 | {"friction": 1e-12}


def levels(dt, n_middle=2, n_inner=2):
    return {"dt": dt, "middle_dt": dt / n_middle, "inner_dt": dt / (n_middle * n_inner)}


@functools.cache
def amoeba():
    setup = colmol.minimize(colmol.build({"amoeba": 64}, cutoff=6.0), rms_gradient=3.0).setup
    simulation = simulate(setup.system, setup.model, "mixed", dt=0.0005, tau_temperature=0.01)
    simulation.advance(100)
    return simulation.system, setup.model


def with_ligand():
    setup = colmol.decouple(colmol.Setup(*amoeba()), [0, 1, 2], vdw=0.6, ele=0)
    return setup.system, setup.model


def restrained():
    system, model = amoeba()
    spring = terms.Bonds(atoms=[[0, 30]], stiffness=0.3, length=4.0, name="restraint")
    return system, model + spring + terms.FixedAtoms(atoms=[3, 4, 5])


MODELS = [amoeba, with_ligand, restrained, liquid, lambda: liquid(four_site=True)]


@pytest.mark.parametrize("make", MODELS)
def test_one_step_at_each_level_is_baoab(make):
    options = {"short_vdw_cutoff": 4.0, "friction": 5.0, **levels(0.0005, 1, 1), **RESPA1}
    three = simulate(*make(), **options)
    one = simulate(*make(), **options | {"integrator": "baoab"})
    for simulation in (one, three):
        simulation.advance(5, measure=True)
    assert_allclose(three.position, one.position, atol=1e-7, rtol=0)
    assert_allclose(three.force, one.force, atol=2e-3)
    assert three.sample() == pytest.approx(one.sample(), rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("make", [amoeba, lambda: liquid(rigid=False)])
def test_the_error_is_of_second_order(make):
    ends = []
    for steps in (2, 4, 8):
        options = levels(0.004 / steps) | {"short_vdw_cutoff": 4.0, **FRICTIONLESS}
        simulation = simulate(*make(), **options)
        simulation.advance(steps)
        ends.append(simulation.position)
    coarse, fine = np.linalg.norm(np.diff(ends, axis=0), axis=(1, 2))
    assert coarse / fine == pytest.approx(4, abs=0.4)


@pytest.mark.parametrize("isa", available_isas())
def test_short_range_multipoles_have_the_gradient_of_their_energy(isa):
    system = samples.chains(20, Cell.orthorhombic(12))
    model = samples.polarizable(20, polarization={"method": "opt", "coefficients": [0.5, 1.0]})
    model = Model(parts=[term.replace(cutoff=5.0) for term in model.terms])
    platform = Platform.choose(20, "double", 1, isa)
    short = compile_model(system, model, platform, moving=False, share="short-range")
    direction, energies = np.random.default_rng(0).normal(size=(20, 3)), []
    for shift in (-1e-6, 1e-6, 0):
        short.position[:] = system.position + shift * direction
        assert not short.compute()
        energies.append(short.energy.sum())
    assert (energies[0] - energies[1]) / 2e-6 == pytest.approx((short.force * direction).sum())


def test_an_excluded_pair_has_no_short_range_energy():
    """Under Ewald it has one, which the mesh takes back."""
    molecule = colmol.build({"amoeba": 1})
    system, (whole,) = (
        molecule.system.replace(cell=Cell()),
        molecule.model.parts_of(terms.Multipoles),
    )
    platform = Platform.choose(3, "double", 1)
    for scaled, vanishes in ((whole.scaled, True), (terms.ScaledPairs(), False)):
        model = Model(parts=[whole.replace(ewald=None, cutoff=5.0, scaled=scaled)])
        short = compile_model(system, model, platform, moving=False, share="short-range")
        assert not short.compute()
        assert (abs(short.energy.sum()) < 1e-10) == vanishes


def test_long_steps_conserve_energy_where_two_levels_cannot():
    system, model = amoeba()
    spreads = []
    for options in (levels(0.005, 3, 3) | FRICTIONLESS, {"integrator": "respa", "ensemble": "nve"}):
        values = series(simulate(system, model, "mixed", **options | {"dt": 0.005}), 30, 2)
        spreads.append(values["total_energy"].std())
    assert spreads[0] < spreads[1] / 3


@pytest.mark.parametrize("rigid", [True, False])
def test_a_piston_conserves_its_energy_to_second_order(rigid):
    system, model = liquid(rigid=rigid)
    smooth = terms.Ewald(alpha=0.65, grid=30, order=8)
    parts = [x.replace(ewald=smooth) if isinstance(x, terms.Coulomb) else x for x in model.parts]
    options = {"ensemble": "npt", "barostat": "langevin", "tau_pressure": 0.1, "pressure": 8000.0}
    errors = []
    for n in (1, 2):
        steps = levels((0.004 if rigid else 0.002) / n)
        simulation = simulate(system, Model(parts=parts), **options, **steps, **FRICTIONLESS)
        values = series(simulation, 20, 2 * n)
        errors.append(values["conserved_energy"].std())
    assert errors[1] < 0.03 * values["total_energy"].std()
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.8)


def test_free_rigid_molecules_have_the_temperature_and_the_pressure_of_their_centres():
    setup = samples.water(4)
    options = RESPA1 | levels(0.008) | {"friction": 50.0}
    values = series(simulate(setup.system, Model(parts=setup.model.parts[-1:]), **options), 400, 3)
    ideal = 64 * KT / setup.system.cell.volume * units.ATM_PER_ENERGY_DENSITY
    assert_mean(values["pressure"] / ideal, 1, 0.01)
    assert_mean(values["temperature"], 298, 2)


@pytest.mark.parametrize("make", [amoeba, liquid])
def test_the_pressure_of_a_long_step_is_the_mean_of_short_ones(make):
    long = simulate(*make(), short_vdw_cutoff=4.0, **levels(4e-5, 4, 1), **FRICTIONLESS)
    short = simulate(*make(), dt=1e-5, ensemble="nve")
    assert long.sample()["pressure"] == pytest.approx(short.sample()["pressure"], abs=5)
    mean = series(short, 4, 1)["pressure"].mean()
    assert series(long, 1, 1)["pressure"][0] == pytest.approx(mean, abs=5)


def test_checkpoints_and_threads_do_not_change_a_bit():
    start = *amoeba(), "mixed", None
    options = {"ensemble": "npt", "barostat": "langevin", "short_vdw_cutoff": 4.0}
    options |= levels(0.003) | RESPA1
    whole = simulate(*start, **options)
    whole.advance(30, measure=True)
    checkpoint = None
    for threads, steps in [(2, 0), (1, 12), (2, 8), (1, 10)]:
        part = simulate(*start, threads, checkpoint, **options)
        part.advance(steps, measure=part.step + steps == 30)
        checkpoint = part.checkpoint()
    assert part.sample() == whole.sample()
    assert_array_equal(part.velocity, whole.velocity)
    exact = single_point(whole.system, start[1]).total
    assert whole.sample()["potential_energy"] == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("dt", [0.0045, 0.006])
def test_a_resonant_step_gets_a_warning(dt):
    with pytest.warns(InputWarning, match=r"period is 9\.0 fs.* between 4\.9 and 5\.7 fs"):
        simulate(*amoeba(), dt=dt, **RESPA1)


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match="inner_dt=1e-09 ps would need more than 1000 steps"):
        simulate(*liquid(), inner_dt=1e-9, **RESPA1)


@pytest.mark.parametrize("barostat", ["bussi", "berendsen"])
def test_rescaling_is_refused_where_it_would_heat_the_bonds(barostat):
    options = {"ensemble": "npt", "barostat": barostat, "dt": 0.004, **RESPA1}
    with pytest.raises(InputError, match="take the barostat 'langevin' or 'monte-carlo'"):
        simulate(*amoeba(), **options)
    assert np.ptp(series(simulate(*liquid(), **options), 2, 10)["volume"]) > 0
