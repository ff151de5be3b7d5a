import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from runs import liquid, series, simulate

import colmol
from colmol import InputError, Model, Setup, SimulationError, terms
from colmol.engine.base import units
from colmol.engine.dynamics.bond_constraints import with_constraints
from colmol.stages import Anneal, Assign, Equilibrate, Heat, Hold, Scale

import samples


@pytest.fixture
def run(tmp_path):
    def run(setup, *stages, **options):
        options = {"seed": 1, "report_every": 10, "overwrite": True, "stages": stages} | options
        return colmol.run(setup, tmp_path / "a.zarr", **options)

    return run


def gas(count=50):
    mass = np.resize([4.0, 40.0], count)
    system = samples.atoms(np.random.default_rng(0).uniform(0, 99, (count, 3)), mass=mass)
    return Setup(system.replace(cell=colmol.Cell.orthorhombic(100)), Model())


def temperatures(run):
    return dict(zip(run.thermo.step.values, run.thermo.temperature.values, strict=True))


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        ([Assign(100)], 125),
        ([Assign(100, structure_temperature=40)], 160),
        ([Assign(0)], 0),
        ([Assign(100, 100, "uniform"), Scale(1.5)], 225),
    ],
)
def test_velocities_are_assigned_by_congens_rule(run, stages, expected):
    found = run(gas(), *stages, Hold(10), ensemble="nve", save_velocity=True)
    assert temperatures(found)[0] == pytest.approx(expected)
    assert_allclose(
        (found.trajectory.velocity[0] * found.trajectory.mass).sum("atom"), 0, atol=1e-3
    )


def test_a_uniform_draw_gives_every_coordinate_the_same_energy(run):
    frames = run(gas(4000), Assign(distribution="uniform"), Hold(1), save_velocity=True).trajectory
    energy = (frames.mass * frames.velocity[0] ** 2).values
    assert energy.std() < 0.1 * energy.mean()


@pytest.mark.parametrize("by", ["scaling", "atom-scaling", "gaussian", "uniform"])
def test_heating_goes_up_in_increments_and_stops(run, by):
    heat = Heat(100, final=135, every=20, increment=10, by=by)
    found = temperatures(run(gas(), Assign(100, 100), heat, Hold(10, ensemble="nve")))
    assert_allclose([found[step] for step in range(10, 120, 20)], [100, 110, 120, 130, 135, 135])


def test_scaling_by_atom_evens_out_the_kinetic_energy(run):
    options = {"save_velocity": True, "save_every": 10, "precision": "double"}
    frames = run(gas(4000), Heat(10, every=10, by="atom-scaling"), **options).trajectory
    before, after = (frames.mass * frames.velocity**2).transpose("frame", ...).values
    assert after.std() < 0.1 * after.mean() < 0.1 * before.std()


def test_equilibration_acts_only_outside_its_window(run):
    for start, expected in [(295, 295), (290, 298), (305, 305), (310, 298)]:
        found = run(gas(), Assign(start, start), Equilibrate(40, every=20, above=10))
        assert temperatures(found)[30] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("schedule", "quarter"), [("linear", 0.25), ("exponential", 0.7183), ("sigmoidal", 0.1261)]
)
def test_annealing_follows_its_schedule(run, schedule, quarter):
    stages = Hold(10, temperature=900), Anneal(400, final=100, schedule=schedule)
    found = temperatures(run(gas(), *stages, thermostat="berendsen", tau_temperature=1e-5))
    assert_allclose([found[10], found[110], found[410]], [900, 900 - 800 * quarter, 100], atol=0.1)


def test_a_protocol_resumes_on_the_same_bits_and_reports_its_stages(run, tmp_path, monkeypatch):
    setup = Setup(*liquid(n_side=3, rigid=False))
    stages = [Assign(50), Heat(60, every=20, by="atom-scaling"), Equilibrate(40, every=20)]
    stages += [Anneal(30, final=200), Scale(0.9), Hold(50, ensemble="nve")]
    options = {"dt": 0.0005, "ensemble": "npt", "integrator": "beeman", "save_every": 30}
    whole = colmol.run(
        setup, tmp_path / "b.zarr", stages=stages, seed=1, report_every=10, **options
    )

    def stopping_early(self, stop, report, advance=colmol.runs.recording.Recorder.advance):
        advance(self, stop, lambda step: step in (30, 60, 110, 130) and stop.append(2))

    monkeypatch.setattr(colmol.runs.recording.Recorder, "advance", stopping_early)
    with pytest.raises(KeyboardInterrupt):
        run(setup, *stages, **options)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            colmol.resume(tmp_path / "a.zarr")
    split = colmol.resume(tmp_path / "a.zarr")
    xr.testing.assert_equal(split.trajectory, whole.trajectory)
    xr.testing.assert_equal(split.thermo, whole.thermo)

    last = whole.thermo.isel(sample=slice(-5, None))
    assert np.ptp(last.volume.values) == 0 < np.ptp(whole.thermo.volume.values)
    assert whole.fluctuations["temperature"] == pytest.approx(last.temperature.std())
    assert whole.drift["slope"] == pytest.approx(np.polyfit(last.time, last.total_energy, 1)[0])
    assert whole.drift["correlation"] == pytest.approx(
        np.corrcoef(last.time, last.total_energy)[0, 1]
    )
    assert all(word in whole.report() for word in ("heat", "equilibrate", "anneal", "drifts"))


def collision():
    system = samples.atoms([[0, 0, 0], [2.1, 0, 0]], mass=4.0).replace(velocity=np.zeros((2, 3)))
    return Setup(
        system, Model(parts=[terms.VanDerWaals(kind=[0, 0], distance=[[3.8]], depth=[[0.5]])])
    )


def test_the_velocity_limit_tames_a_bad_contact(run):
    found = run(
        collision(),
        steps=50,
        ensemble="nve",
        temperature_limit=1000,
        save_velocity=True,
        save_every=50,
    )
    limit = np.sqrt(3 * units.BOLTZMANN * 1000 * units.KINETIC_PER_KCAL / 4)
    assert_allclose(np.abs(found.trajectory.velocity[-1, :, 0]), limit, rtol=0.1)
    assert np.abs(found.trajectory.velocity).max() < limit * (1 + 1e-6)


def test_a_jump_of_the_energy_stops_the_run(run):
    options = {"steps": 50, "ensemble": "nve", "energy_jump": 20}
    with pytest.raises(SimulationError, match="at step 1: the total energy jumped by"):
        run(collision(), dt=0.003, **options)
    assert run(collision(), dt=0.0001, **options).steps == 50


@pytest.mark.parametrize(
    ("stages", "options", "message"),
    [
        ([Hold(10)], {"steps": 20}, "steps=20 contradicts the 10 of the stages"),
        ([Hold(10), Assign()], {}, "last stage must take steps"),
        ([Anneal(10)], {"ensemble": "nve"}, "Anneal sets a thermostat's temperature"),
        ([Hold(10, ensemble="npt")], {}, "Hold in 'npt' needs a barostat"),
        ([Heat(100)], {"integrator": "baoab"}, "Heat has no thermostat, but .* 'baoab'"),
        ([Assign(100, 300), Hold(1)], {}, "no velocities cool"),
        (["heat"], {}, "none of colmol.stages"),
        ([], {"inner_steps": 4}, "`inner_steps` belongs to the integrator 'respa'"),
        ([], {"constraints": "h-bonds"}, "'h-bonds' need hydrogens"),
        ([], {"constraints": "hbonds"}, "did you mean 'h-bonds'"),
    ],
)
def test_contradictions_are_refused_by_name(run, stages, options, message):
    with pytest.raises(InputError, match=message):
        run(gas(), *stages, **options)


def ethanol():
    """With a flat centre beside it, as in formaldehyde."""
    bonds = [
        (0, 1),
        (1, 2),
        (0, 3),
        (0, 4),
        (0, 5),
        (1, 6),
        (1, 7),
        (2, 8),
        (9, 10),
        (9, 11),
        (9, 12),
    ]
    element = np.array([6, 6, 8, 1, 1, 1, 1, 1, 1, 6, 8, 1, 1])
    angles = [
        (a, centre, c)
        for centre in range(13)
        for near in [[sum(bond) - centre for bond in bonds if centre in bond]]
        for k, a in enumerate(near)
        for c in near[k + 1 :]
    ]
    model = terms.Bonds(atoms=bonds, stiffness=300.0, length=[1.5, 1.4] + [1.1] * 9)
    ideal = np.radians([120 if centre == 9 else 109.4712 for _, centre, _ in angles])
    model += terms.Angles(atoms=angles, stiffness=50.0, angle=ideal)
    topology = colmol.Topology(
        name=["X"] * 13, mass=np.where(element > 1, 2.0 * element, 1), element=element, bonds=bonds
    )
    start = colmol.System(topology=topology, position=np.random.default_rng(3).normal(size=(13, 3)))
    return colmol.minimize(Setup(start, model), rms_gradient=1e-3).setup


@pytest.mark.parametrize(
    ("level", "count"), [("h-bonds", 8), ("all-bonds", 11), ("h-angles", 24), ("all-angles", 24)]
)
def test_each_kind_of_constraint_holds_and_conserves_energy(level, count):
    setup = ethanol()
    model = with_constraints(setup.system.topology, setup.model, [level])
    (held,) = model.parts_of(terms.DistanceConstraints)
    simulation = simulate(setup.system, model, ensemble="nve", dt=0.0005)
    values = series(simulation, 40, 5)
    assert len(held.atoms) == count == 33 - simulation.degrees_of_freedom
    assert values["total_energy"].std() < 0.01 * values["kinetic_energy"].mean()
    first, second = simulation.system.position[held.atoms.T]
    assert_allclose(np.linalg.norm(first - second, axis=1), held.length, rtol=1e-7)


def test_rigid_water_and_heavy_hydrogens_are_options_of_any_run(run):
    water = colmol.build({"tip3p": 64}, rigid=False, cutoff=6.0)
    found = run(water, steps=20, dt=0.002, constraints=["water"], hydrogen_mass=3.0, save_every=20)
    again = colmol.load(found.path)
    assert_allclose(
        again.system.topology.mass[:3], [water.system.topology.mass[:3].sum() - 6, 3, 3]
    )
    assert len(again.model.parts_of(terms.RigidWater)[0].atoms) == 64
    assert np.linalg.norm(np.diff(again.system.position[:2], axis=0)) == pytest.approx(0.9572)


@pytest.mark.parametrize(
    "keywords",
    [
        "integrator RESPA\nrespa-inner 2\nbarostat MONTECARLO\nvolume-trial 4\nvolume-move 10",
        "integrator BAOAB\nthermostat BUSSI\npressure SEMI",
        "integrator BEEMAN\nthermostat NOSE-HOOVER\nbarostat BERENDSEN\npressure ANISO",
        "integrator GEAR\nthermostat BERENDSEN",
    ],
)
def test_the_key_file_chooses_each_method_for_amoeba(run, keywords):
    water = colmol.build({"amoeba": 64}, cutoff=6.0, keywords=keywords)
    found = run(water, steps=20, dt=0.0002, ensemble="npt", save_every=20)
    assert found.trajectory.attrs["settings"]["integrator"] == keywords.split()[1].lower()
    assert found.thermo.potential_energy[-1] == pytest.approx(
        colmol.energy(found.path).total, abs=0.02
    )
    assert np.ptp(found.thermo.volume.values) > 0
