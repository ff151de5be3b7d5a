"""The Nosé-Hoover and Langevin pistons, the NPH ensemble, and barostats beside fixed atoms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runs import KT, assert_mean, liquid, series, simulate
from scipy.special import gamma

import colmol
from colmol import Cell, Model, Setup, terms
from colmol.engine.base import units
from colmol.engine.errors import InputError
from colmol.engine.single_point import single_point
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies
from colmol.stages import Hold

import samples

PRESSURE = 1000.0
UNIT = KT * units.ATM_PER_ENERGY_DENSITY / PRESSURE  # of the volume of a gas
MTK = {"ensemble": "npt", "thermostat": "nose-hoover", "barostat": "nose-hoover"}
LANGEVIN = {"ensemble": "npt", "thermostat": "langevin", "barostat": "langevin", "friction": 10.0}
NPH = {"ensemble": "nph", "barostat": "nose-hoover"}
RESCALING = {"compressibility": 1e-3, "tau_pressure": 1.5}
SLOW = pytest.mark.slow


def gas(kind):
    """Eight molecules that do not interact."""
    setup = samples.water(2)
    system = setup.system.replace(cell=Cell.orthorhombic(np.cbrt(9 * UNIT)))
    if kind == "atoms":
        return samples.atoms(system.position[::3], system.cell, mass=18.0), Model()
    return system, Model(parts=[RigidBodies.of(system)] * (kind == "bodies")) + setup.model.parts[
        -1
    ]


def assert_gamma(values, shape):
    assert_mean(values, shape, 0.02 * shape)
    assert_mean((values - shape) ** 2, shape, 0.1 * shape)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("atoms", MTK),
        pytest.param("atoms", MTK | {"thermostat": "bussi"}, marks=SLOW),
        pytest.param("atoms", LANGEVIN | {"integrator": "baoab"}, marks=SLOW),
        # Free molecules need friction to pass heat between their rotation and their translation.
        pytest.param("water", LANGEVIN | {"barostat": "nose-hoover"}, marks=SLOW),
        pytest.param("water", LANGEVIN, marks=SLOW),
        pytest.param("bodies", LANGEVIN, marks=SLOW),
    ],
)
def test_an_ideal_gas_has_the_isobaric_volume_and_the_canonical_kinetic_energy(kind, settings):
    """With or without a conserved momentum, V follows a gamma distribution of shape N + 1."""
    times = {"dt": 0.004, "tau_pressure": 0.2, "tau_temperature": 0.1}
    simulation = simulate(*gas(kind), pressure=PRESSURE, **times, **settings)
    simulation.advance(1000)
    values = series(simulation, 2000, 40)
    assert_gamma(values["volume"] / UNIT, 9)
    assert_gamma(values["kinetic_energy"] / KT, simulation.degrees_of_freedom / 2)


@SLOW
@pytest.mark.parametrize("coupling", ["semi-isotropic", "axes"])
def test_pistons_on_several_axes_keep_the_isobaric_volume(coupling):
    """Nothing holds the shape of a gas, so each of many short runs starts from a cube again."""
    (system, model), volumes = gas("atoms"), [9.0]
    settings = LANGEVIN | {"dt": 0.004, "tau_pressure": 0.2, "pressure_coupling": coupling}
    for seed in range(50):
        cube = system.replace(cell=Cell.orthorhombic(np.cbrt(volumes[-1] * UNIT)))
        simulation = simulate(cube, model, seed=seed, pressure=PRESSURE, **settings)
        simulation.advance(200)
        volumes += [*series(simulation, 20, 50)["volume"] / UNIT]
    assert_gamma(np.array(volumes[1:]), 9)
    assert len(np.unique(simulation.cell.lengths.round(9))) == 2 + (coupling == "axes")


@pytest.mark.parametrize(
    "settings",
    [
        {"barostat": "bussi", **RESCALING},
        {"barostat": "monte-carlo", "volume_every": 5, "volume_move": 3 * UNIT},
        {"barostat": "langevin", "tau_pressure": 0.2},
        {"barostat": "nose-hoover", "tau_pressure": 0.2},
    ],
    ids=lambda settings: settings["barostat"],
)
@SLOW
def test_only_the_free_molecules_of_a_gas_count_for_its_volume(settings):
    """One molecule is fixed, and two swing about a fixed atom. That leaves five."""
    (system, model), fixed = gas("water"), [0, 1, 2, 9, 22]
    system = system.replace(position=system.position + np.array([40, -25, 10]))
    settings = LANGEVIN | {"pressure": PRESSURE, "dt": 0.002, "friction": 20.0} | settings
    simulation = simulate(system, model + terms.FixedAtoms(atoms=fixed), **settings)
    values = series(simulation, 1500, 250 if settings["barostat"] == "bussi" else 60)
    assert_mean(values["volume"] / UNIT, 6, 0.25)
    assert_mean((values["volume"] / UNIT - 6) ** 2, 6, 1.2)
    assert_array_equal(simulation.position[fixed], system.position[fixed])


@pytest.mark.parametrize(
    "settings",
    [
        {"barostat": "bussi", **RESCALING},
        {"barostat": "bussi", "integrator": "respa", "inner_steps": 2, **RESCALING},
        {"barostat": "monte-carlo", "volume_every": 5, "volume_scale": "atomic"},
        {"barostat": "langevin", "tau_pressure": 0.2},
    ],
)
@SLOW
def test_atoms_on_springs_from_fixed_atoms_add_no_pressure(settings):
    """Of 27 atoms, six are fixed and six hang from those. That leaves 15."""
    position = 4.0 * np.indices((3, 3, 3)).reshape(3, -1).T + 30
    system = samples.atoms(position, Cell.orthorhombic(np.cbrt(16 * UNIT)), mass=18.0)
    fixed = np.array([0, 6, 9, 15, 18, 24])
    springs = terms.Bonds(atoms=np.column_stack([fixed, fixed + 1]), stiffness=0.5, length=4.0)
    settings = LANGEVIN | {"pressure": PRESSURE, "dt": 0.005, "volume_move": 4 * UNIT} | settings
    values = series(simulate(system, springs + terms.FixedAtoms(atoms=fixed), **settings), 1500, 80)
    assert_mean(values["volume"] / UNIT, 16, 0.5)
    assert_mean(values["pressure"] / PRESSURE, 1, 0.04)


def smooth_water(**options):
    """Its energy has no step at the cutoff that would hide the integrator's error."""
    system, model = liquid(**options)
    smooth = {"ewald": terms.Ewald(alpha=0.65, grid=30, order=8)}
    parts = [x.replace(**smooth) if isinstance(x, terms.Coulomb) else x for x in model.parts]
    return system, Model(parts=parts)


def with_bodies():
    system, model = smooth_water()
    return system, model + RigidBodies.of(system)


def with_fixed_atoms(**options):
    system, model = smooth_water(**options)
    return system, model + terms.FixedAtoms(atoms=[0, 1, 2, 30, 61, 100])


@pytest.mark.parametrize(
    ("make", "dt", "settings"),
    [
        (smooth_water, 0.002, MTK),
        (smooth_water, 0.002, NPH | {"pressure_coupling": "axes"}),
        (smooth_water, 0.002, LANGEVIN | {"integrator": "baoab", "friction": 1e-6}),
        (smooth_water, 0.002, NPH | {"integrator": "beeman"}),
        (lambda: smooth_water(four_site=True), 0.002, NPH),
        (lambda: smooth_water(rigid=False), 0.0005, MTK),
        (lambda: with_fixed_atoms(rigid=False), 0.001, NPH | {"integrator": "respa"}),
        (with_fixed_atoms, 0.002, NPH | {"pressure_coupling": "semi-isotropic"}),
        (with_bodies, 0.002, MTK),
    ],
)
def test_the_conserved_energy_has_an_error_of_second_order(make, dt, settings):
    (system, model), errors = make(), []
    settings = settings | {"tau_pressure": 0.1, "tau_temperature": 0.05, "pressure": 8000.0}
    for n in (1, 2):
        simulation = simulate(system, model, dt=dt / n, inner_steps=2, **settings)
        values = series(simulation, 20, 2 * n)
        errors.append(values["conserved_energy"].std())
    assert errors[1] < 0.02 * values["total_energy"].std()
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.6)


def test_the_enthalpy_is_conserved_with_induced_dipoles():
    system = samples.chains(20, Cell.orthorhombic(12))
    ewald = terms.Ewald(alpha=0.65, grid=24, order=8)
    model = Model(parts=samples.polarizable(20, cutoff=5.9, ewald=ewald).parts)
    errors = []
    for n in (1, 2):
        simulation = simulate(system, model, dt=0.0004 / n, tau_pressure=0.05, pressure=2e4, **NPH)
        values = series(simulation, 10, 2 * n)
        errors.append(values["conserved_energy"].std())
    assert np.ptp(values["volume"]) > 10
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.6)


def test_monte_carlo_moves_keep_the_enthalpy_and_sample_its_surface():
    """In a gas, PV/H follows a beta distribution with the shapes N + 1 and f/2."""
    settings = {"barostat": "monte-carlo", "volume_every": 1, "volume_move": 3 * UNIT}
    simulation = simulate(*gas("atoms"), ensemble="nph", pressure=PRESSURE, **settings)
    values = series(simulation, 2000, 10)
    assert_allclose(values["conserved_energy"], 19.5 * KT, rtol=1e-10)
    share = values["volume"] / UNIT / 19.5
    for power in (1, 2):
        expected = gamma(9 + power) * gamma(19.5) / (gamma(9) * gamma(19.5 + power))
        assert_mean(share**power, expected, 0.005)


def test_a_stage_can_take_all_baths_from_a_piston(tmp_path):
    stages = [Hold(20), Hold(20, ensemble="nvt"), Hold(60, ensemble="nph")]
    options = LANGEVIN | {"tau_pressure": 0.1, "report_every": 5, "precision": "double", "seed": 1}
    run = colmol.run(Setup(*smooth_water()), tmp_path / "a.zarr", stages=stages, **options)
    volume, total = run.thermo["volume"].values, run.thermo["total_energy"].values
    assert np.ptp(volume[4:9]) == 0 < np.ptp(volume[9:])
    assert np.ptp(run.thermo["conserved_energy"].values[8:]) < 0.1 < np.ptp(total[8:])


@pytest.mark.parametrize("settings", [MTK, {"ensemble": "npt", "pressure_coupling": "anisotropic"}])
def test_fixed_atoms_resume_on_the_same_bits(settings):
    system, model = liquid(n_side=5, rigid=False)
    model += terms.FixedAtoms(atoms=[0, 1, 2, 30, 61])
    whole, part = (simulate(system, model, "mixed", **settings) for _ in range(2))
    whole.advance(25)
    part.advance(12)
    part = simulate(part.system, model, "mixed", None, 2, part.checkpoint(), **settings)
    part.advance(13)
    for name, values in whole.checkpoint().items():
        assert_array_equal(part.checkpoint()[name], values)


@pytest.mark.parametrize(("moved", "by"), [(0, 0), (2, 2), (0, 1), (1, 2)])
def test_the_stress_beside_fixed_atoms_is_the_slope_of_the_energy(moved, by):
    (system, model), fixed = smooth_water(rigid=False), [0, 1, 2, 30, 61, 100]
    system = system.replace(velocity=np.zeros_like(system.position))
    simulation = simulate(system, model + terms.FixedAtoms(atoms=fixed), dt=1e-7, ensemble="npt")
    pivot, energies = system.position[fixed].mean(axis=0), []
    for strain in (1e-6, -1e-6):
        matrix = np.eye(3)
        matrix[by, moved] += strain
        position = pivot + (system.position - pivot) @ matrix
        position[fixed] = system.position[fixed]
        cell = Cell.from_vectors(system.cell.vectors @ matrix)
        energies.append(single_point(system.replace(position=position, cell=cell), model).total)
    stress = simulation.checkpoint()["pressure_tensor"] * system.cell.volume
    assert stress[by, moved] == pytest.approx((energies[1] - energies[0]) / 2e-6, abs=0.02)


def test_a_piston_needs_something_to_push():
    system = samples.atoms([[0, 0, 0], [1.0, 0, 0]], Cell.orthorhombic(9))
    rod = terms.DistanceConstraints(atoms=[[0, 1]], length=1.0)
    with pytest.raises(InputError, match="'nose-hoover' needs atoms or rigid groups"):
        simulate(system, Model(parts=[rod]), **MTK)


@SLOW
def test_a_liquid_has_the_same_density_under_each_barostat():
    position = 3.7 * np.indices((5, 5, 5)).reshape(3, -1).T
    system = samples.atoms(position, Cell.orthorhombic(18.5), mass=40.0)
    argon = terms.VanDerWaals(
        kind=[0] * 125, distance=[[3.82]], depth=[[0.238]], cutoff=8.0, switch=7.0
    )
    common = {"dt": 0.01, "temperature": 100.0, "pressure": 200.0, "tau_pressure": 1.0}
    found = []
    for settings in ({"ensemble": "npt", "compressibility": 2e-4}, MTK, LANGEVIN | {"friction": 2}):
        simulation = simulate(system, Model(parts=[argon]), "mixed", **common | settings)
        simulation.advance(3000)
        found.append(series(simulation, 2000, 25)["density"])
    for density in found[1:]:
        assert_mean(density - found[0], 0, 0.006)
        assert density.std() == pytest.approx(found[0].std(), rel=0.15)
