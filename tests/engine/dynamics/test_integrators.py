import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runs import KT, assert_mean, liquid, series, simulate
from scipy.integrate import solve_ivp

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples

LANGEVIN = {"thermostat": "langevin"}
PISTON = {"ensemble": "npt", "barostat": "langevin"}
SCHEMES = {
    "beeman": {"integrator": "beeman"},
    "baoab": {"integrator": "baoab", **LANGEVIN},
    "stochastic": {"integrator": "stochastic", **LANGEVIN},
    "respa": {"integrator": "respa", "inner_steps": 3},
    "respa1": {"integrator": "respa1", "middle_dt": 0.0002, "inner_dt": 0.0001, **LANGEVIN},
    "gear": {"integrator": "gear"},
}


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("verlet", 2), ("beeman", 2), ("baoab", 2), ("stochastic", 2), ("respa", 2), ("gear", 6)],
)
def test_the_order_of_accuracy(scheme, order):
    """An anharmonic diatomic. At 0 K, Langevin dynamics is damped motion without noise."""
    system = samples.atoms([[0, 0, 0], [1.15, 0, 0]], mass=[2.0, 2.0])
    model = terms.MorseBonds(atoms=[[0, 1]], depth=40.0, steepness=2.0, length=1.0)
    model += terms.Coulomb(charge=[0.3, 0.3])
    options = SCHEMES.get(scheme, {})
    friction = 20.0 * ("thermostat" in options)
    options = options | ({"friction": friction} if friction else {"ensemble": "nve"})

    def rates(_, state):
        r, v = state
        fade = np.exp(-2 * (r - 1))
        force = -160 * fade * (1 - fade) + 0.09 * units.COULOMB / r**2
        return v, force * units.KINETIC_PER_KCAL - friction * v

    exact = solve_ivp(rates, (0, 0.04), (1.15, 0), "DOP853", rtol=1e-13, atol=1e-13).y[0, -1]
    errors = []
    for steps in (200, 400):
        start = system.replace(velocity=np.zeros((2, 3)))
        simulation = simulate(start, model, dt=0.04 / steps, temperature=0, **options)
        simulation.advance(steps)
        errors.append(np.ptp(simulation.system.position[:, 0]) - exact)
    assert np.log2(abs(errors[0] / errors[1])) == pytest.approx(
        order, abs=0.3 if order > 2 else 0.05
    )


@pytest.mark.parametrize("rigid", [True, False])
def test_beeman_has_verlets_positions_and_a_steadier_energy(rigid):
    dt = 0.002 if rigid else 0.0005
    runs = [
        simulate(*liquid(rigid=rigid), dt=dt, ensemble="nve", integrator=name)
        for name in ("verlet", "beeman")
    ]
    verlet, beeman = (series(run, 90, 1) for run in runs)
    assert_allclose(runs[0].system.position, runs[1].system.position, atol=1e-9)
    assert_allclose(beeman["pressure"], verlet["pressure"], atol=1e-5)
    assert beeman["total_energy"][5:].std() < 0.8 * verlet["total_energy"][5:].std()


@pytest.mark.parametrize("options", [{"rigid": False}, {"four_site": True}])
def test_respa_with_one_inner_step_is_verlet(options):
    common = {"dt": 0.0005}
    runs = [
        simulate(*liquid(**options), **common, **own)
        for own in ({}, {"integrator": "respa", "inner_steps": 1})
    ]
    for run in runs:
        run.measure()
    assert runs[1].sample()["pressure"] == pytest.approx(runs[0].sample()["pressure"], abs=5)
    verlet, respa = (series(run, 4, 10) for run in runs)
    for name, values in verlet.items():
        assert_allclose(respa[name], values, rtol=1e-6, atol=1e-2 * (name == "pressure"))
    assert_allclose(runs[1].force, runs[0].force, atol=1e-4)


def test_respa_conserves_energy_at_a_step_that_verlet_cannot():
    start = liquid(rigid=False)
    values = series(simulate(*start, dt=0.0035, ensemble="nve", integrator="respa"), 100, 3)
    assert abs(np.polyfit(values["time"], values["total_energy"], 1)[0]) < 0.05 * KT * 9 * 64
    with pytest.raises(SimulationError):
        simulate(*start, dt=0.0035, ensemble="nve").advance(300)


def oscillators(count=600):
    system = samples.atoms(np.arange(3.0 * count).reshape(-1, 3), mass=10.0)
    wells = terms.PositionRestraints(
        atoms=np.arange(count)[:, None], stiffness=50.0, target=system.position
    )
    return system, Model(parts=[wells])


def test_baoab_samples_harmonic_positions_exactly_at_a_long_step():
    frequency = np.sqrt(100 * units.KINETIC_PER_KCAL / 10)
    simulation = simulate(*oscillators(), dt=1 / frequency, friction=30.0, **SCHEMES["baoab"])
    simulation.advance(50)
    # Verlet with this thermostat would be off by a third.
    assert_mean(series(simulation, 400, 5)["potential_energy"] / (900 * KT), 1, 0.003)


def test_stochastic_dynamics_diffuses_and_drifts_exactly_at_any_friction():
    system = samples.atoms(np.random.default_rng(0).uniform(0, 900, (4000, 3)), mass=40.0)
    field = terms.ExternalField(charge=np.ones(4000), field=[30.0, 0, 0])
    options = {"dt": 0.01, "friction": 300.0, **SCHEMES["stochastic"]}
    simulation = simulate(system, Model(parts=[field]), **options)
    simulation.advance(100)
    mobility, moved = (
        units.KINETIC_PER_KCAL / (40 * 300),
        simulation.system.position - system.position,
    )
    time = 1 - 1 / 300
    assert_mean(moved[:, 0], 30 * mobility * time, 0.005)
    assert_mean(moved[:, 1:].ravel() ** 2, 2 * KT * mobility * time, 0.001)


@pytest.mark.parametrize("scheme", ["baoab", "stochastic", "respa", "beeman"])
def test_free_rigid_molecules_have_the_pressure_of_their_centres(scheme):
    setup = samples.water(4)
    options = SCHEMES[scheme] | LANGEVIN | {"friction": 50.0, "dt": 0.002}
    values = series(simulate(setup.system, Model(parts=setup.model.parts[-1:]), **options), 600, 10)
    ideal = 64 * KT / setup.system.cell.volume * units.ATM_PER_ENERGY_DENSITY
    assert_mean(values["pressure"] / ideal, 1, 0.01)
    assert_mean(values["temperature"], 298, 2)


@pytest.mark.parametrize(
    "settings",
    [
        *SCHEMES.values(),
        {"thermostat": "andersen", "collision": 2.0},
        {
            "thermostat": "nose-hoover",
            "barostat": "berendsen",
            "pressure_coupling": "semi-isotropic",
        },
        {"pressure_coupling": "anisotropic", "energy_jump": 20.0},
        {"barostat": "monte-carlo", "volume_every": 3, "volume_move": 20.0, **SCHEMES["respa"]},
        {"barostat": "nose-hoover", "thermostat": "nose-hoover", "tau_pressure": 0.1},
        {"barostat": "langevin", "pressure_coupling": "axes", **SCHEMES["respa"]},
        {"barostat": "langevin", "pressure_coupling": "axes", **SCHEMES["respa1"]},
        {"barostat": "monte-carlo", "volume_every": 3, "volume_move": 20.0, **SCHEMES["respa1"]},
        {"ensemble": "nph", "barostat": "monte-carlo", "volume_every": 3, "volume_move": 20.0},
        {"integrator": "ghmc", **LANGEVIN, "barostat": "monte-carlo", "volume_every": 3},
        {"integrator": "ghmc", **LANGEVIN, "dt": 0.0008},
    ],
    ids=lambda settings: " ".join(str(value) for value in settings.values()),
)
def test_checkpoints_and_threads_do_not_change_a_bit(settings):
    start = *liquid(n_side=5, rigid=False), "mixed", None
    settings = {"dt": 0.0004, "ensemble": "npt", **settings}
    whole = simulate(*start, **settings)
    whole.advance(45, measure=True)
    checkpoint = None
    for threads, steps in [(2, 0), (1, 12), (2, 8), (1, 25)]:
        part = simulate(*start, threads, checkpoint, **settings)
        part.advance(steps, measure=part.step + steps == 45)
        checkpoint = part.checkpoint()
    assert part.sample() == whole.sample()
    for name, values in whole.checkpoint().items():
        assert_array_equal(checkpoint[name], values)
    exact = single_point(whole.system, start[1]).total
    assert whole.sample()["potential_energy"] == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"integrator": "gear"}, "'gear' cannot hold constraints"),
        ({"integrator": "gear", **LANGEVIN}, "'gear' needs smooth motion, and not 'langevin'"),
        ({"integrator": "baoab"}, "'baoab' has friction, which contradicts .*'bussi'"),
        ({**SCHEMES["stochastic"], "ensemble": "nve"}, "contradicts the ensemble 'nve'"),
        ({"temperature_limit": 900, "energy_jump": 20}, "temperature_limit .* energy_jump"),
        ({"thermostat": "nose-hoover", "temperature": 0}, "'nose-hoover' needs a temperature"),
        ({"ensemble": "npt", "barostat": "monte-carlo", "volume_scale": "atomic"}, "'atomic'"),
        ({**PISTON, "pressure_coupling": "anisotropic"}, "'langevin' with .* 'anisotropic'"),
        ({**PISTON, **SCHEMES["stochastic"]}, "'langevin' with the integrator 'stochastic'"),
        ({**PISTON, "integrator": "gear"}, "'langevin' with the integrator 'gear'"),
        ({**PISTON, "integrator": "ghmc", **LANGEVIN}, "'langevin' with the integrator 'ghmc'"),
        ({**PISTON, "barostat": "nose-hoover", "temperature": 0}, "needs a temperature"),
        ({"integrator": "nose-hoover"}, "has the ensemble 'npt', which contradicts 'nvt'"),
        ({"integrator": "ghmc", **LANGEVIN, "energy_jump": 20}, "'ghmc' .* no energy_jump"),
    ],
)
def test_contradictions_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(*liquid(), **settings)


def test_only_isotropic_coupling_keeps_an_octahedron():
    with pytest.raises(InputError, match="'axes' would spoil the shape of the octahedron"):
        simulate(
            samples.chains(5, Cell.octahedron(30)),
            Model(),
            ensemble="npt",
            pressure_coupling="axes",
        )
