"""The moves of the volume, the number and the charges, against exact averages. kT is 1."""

import itertools

import numpy as np
import pytest
from error_bars import TEMPERATURE, UNIT_PRESSURE, assert_mean, mean_and_error, sample, settled

import colmol
from colmol import Bead, Cell, build_beads, moves
from colmol.engine.base.units import COULOMB

pytestmark = pytest.mark.slow

POINTS = {"A": Bead(), "B": Bead()}


@pytest.mark.parametrize(
    "cell", [Cell.orthorhombic(8), Cell.octahedron(10), Cell.sphere(5), Cell.slab(8, 8, 8)], ids=str
)
def test_the_volume_of_an_ideal_gas_follows_a_gamma_distribution(tmp_path, cell):
    # With four atoms, one power of V too many or too few changes both moments by a fifth.
    gas = build_beads(POINTS, {"A": 4}, cell=cell)
    steps = [moves.Translate(size=5.0), moves.ChangeVolume(size=1000.0)]
    volume = settled(
        sample(tmp_path, gas, steps, 30_000, pressure=0.01 * UNIT_PRESSURE).thermo.volume
    )
    assert_mean(volume, 500, within=0.03)
    assert_mean((volume - 500) ** 2, 5 * 100**2, within=0.1)


@pytest.mark.parametrize("cell", [Cell.dodecahedron(10), Cell.cylinder(4, 12)], ids=str)
def test_the_count_of_an_ideal_gas_is_poissonian(tmp_path, cell):
    gas = build_beads(POINTS, {"A": 10}, cell=cell)
    exchange = moves.Exchange(chemical_potential=np.log(3 / cell.volume))
    count = settled(sample(tmp_path, gas, [exchange], 20_000).thermo.particle_count)
    assert_mean(count, 3, within=0.03)
    assert_mean((count - 3) ** 2, 3, within=0.08)
    assert_mean(count == 0, np.exp(-3), within=0.2)


def test_two_ideal_gases_are_exchanged_independently(tmp_path):
    gas = build_beads(POINTS, {"A": 30, "B": 10}, cell=Cell.orthorhombic(10))
    steps = [
        moves.Translate(size=3.0),
        moves.Exchange(bead="A", chemical_potential=np.log(2e-3), capacity=40),
        moves.Exchange(bead="B", chemical_potential=np.log(5e-3), capacity=40, weight=3.0),
    ]
    frames = sample(tmp_path, gas, steps, 4000, save_every=2).trajectory
    present = settled(frames.present.values)
    first, second = (present[:, frames.name.values == name].sum(axis=1) for name in "AB")
    assert_mean(first, 2, within=0.1)
    assert_mean(second, 5, within=0.1)
    assert_mean(first * second, 10, within=0.15)


@pytest.mark.parametrize(("charge", "ionized"), [(-1, 1 / (1 + 10**-0.5)), (1, 1 / (1 + 10**0.5))])
def test_an_ideal_acid_or_base_follows_henderson_and_hasselbalch(tmp_path, charge, ionized):
    sites = {"A": Bead(charge=charge, pk=4.5)}
    solution = build_beads(sites, {"A": 10}, cell=Cell.sphere(100), permittivity=1e12)
    run = sample(tmp_path, solution, [moves.ChangeCharge()], 20_000, ph=5.0)
    assert_mean(settled(run.thermo.ionization), ionized, within=0.03)


@pytest.mark.parametrize("counterions", [False, True])
def test_two_interacting_sites_agree_with_an_enumeration(tmp_path, counterions):
    bjerrum_length, ph = 4.0, 5.0
    beads = {
        "A": Bead(radius=1, charge=-1, pk=4.5, counterion="P" if counterions else None),
        "B": Bead(radius=1, charge=-1, pk=4.9, counterion="P" if counterions else None),
        "P": Bead(radius=1, charge=1),
    }
    positions = {"A": [[0, 0, 0]], "B": [[3, 0, 0]], "P": [[0, 5, 0], [3, 0, 4]]}
    setup = build_beads(
        beads,
        {"A": 1, "B": 1, "P": 2},
        cell=Cell.sphere(10),
        permittivity=COULOMB / bjerrum_length,
        positions=positions,
    )
    first, second = np.triu_indices(4, 1)
    apart = np.linalg.norm(setup.system.position[first] - setup.system.position[second], axis=1)
    states = np.array(list(itertools.product([0, 1], repeat=2)))
    charge = np.hstack([-states, states if counterions else np.ones((4, 2))])
    energy = bjerrum_length * (charge[:, first] * charge[:, second] / apart).sum(axis=1)
    weight = np.exp(-energy) * 10 ** (states @ (ph - np.array([4.5, 4.9])))
    chance = weight / weight.sum()
    thermo = sample(tmp_path, setup, [moves.ChangeCharge()], 40_000, ph=ph).thermo
    assert_mean(settled(thermo.ionization), chance @ states.mean(axis=1), within=0.02)
    assert_mean(settled(thermo.ionization) == 1, chance[3], within=0.05)
    assert_mean(settled(thermo.potential_energy), chance @ energy, within=0.03)


class TestHardSpheres:
    """Carnahan and Starling's equation is good to 0.2%, and so few spheres differ by about 1/N."""

    count, fraction = 150, 0.2
    volume = count * np.pi / 6 / fraction
    factor = (1 + fraction + fraction**2 - fraction**3) / (1 - fraction) ** 3
    excess_potential = (8 * fraction - 9 * fraction**2 + 3 * fraction**3) / (1 - fraction) ** 3

    def fluid(self):
        cell = Cell.orthorhombic(np.cbrt(self.volume))
        return build_beads({"A": Bead(radius=0.5)}, {"A": self.count}, cell=cell)

    def test_pressure_and_chemical_potential(self, tmp_path):
        widom = moves.Widom(atoms=[0], insertions=20)
        thermo = sample(
            tmp_path, self.fluid(), [moves.Translate(size=0.8)], 15_000, widom=widom
        ).thermo
        found = settled(thermo.compressibility_factor)
        assert_mean(found, self.factor, within=0.05, uncertainty=self.factor / self.count)
        free = np.exp(-self.excess_potential)
        found = settled(thermo.insertion_weight)
        assert_mean(found, free, within=0.08, uncertainty=free * self.excess_potential / self.count)

    def test_density_at_constant_pressure(self, tmp_path):
        steps = [moves.Translate(size=0.8), moves.ChangeVolume(size=8.0, weight=0.02)]
        pressure = self.factor * self.count / self.volume * UNIT_PRESSURE
        volume = settled(
            sample(tmp_path, self.fluid(), steps, 20_000, pressure=pressure).thermo.volume
        )
        assert_mean(volume, self.volume, within=0.04, uncertainty=self.volume / self.count)


@pytest.mark.parametrize(
    ("cell", "mean_squares"),
    [
        (Cell.sphere(5), np.full(3, 25 / 5)),
        (Cell.ellipsoid(3, 5, 7), np.array([9, 25, 49]) / 5),
        (Cell.cylinder(4, 12), [16 / 4, 16 / 4, 144 / 12]),
        (Cell.slab(6, 8, 10), np.array([36, 64, 100]) / 12),
        (Cell.channel(6, 8, 10), np.array([36, 64, 100]) / 12),
    ],
    ids=["sphere", "ellipsoid", "cylinder", "slab", "channel"],
)
def test_a_gas_spreads_evenly_between_walls(tmp_path, cell, mean_squares):
    gas = build_beads(POINTS, {"A": 1000}, cell=cell, positions={"A": np.zeros((1000, 3))})
    frames = sample(tmp_path, gas, [moves.Translate(size=6.0)], 600, save_every=30).trajectory
    position = settled(frames.position.values)
    assert cell.holds(position.reshape(-1, 3)).all()
    for squares, exact in zip(position.T**2, mean_squares, strict=True):
        assert_mean(squares.mean(axis=1), exact, within=0.05)


def test_monte_carlo_and_dynamics_agree_on_soft_charged_chains(tmp_path):
    setup = build_beads(
        {"A": Bead(charge=1, width=1.0, mass=20), "B": Bead(mass=20)},
        {colmol.Chain("ABBA", bond=(2, 2), angle=(1, 150)): 8},
        cell=Cell.orthorhombic(12),
        potentials={(a, b): lambda r: 4 * (1 - r / 3) ** 3 for a, b in ("AA", "AB", "BB")},
        cutoff=3,
        permittivity=40,
        screening_length=1.5,
        tolerance=0.02,
    )
    steps = [
        moves.Translate(size=2.0),
        moves.Pivot(size=360.0, weight=0.2),
        moves.MoveChain(size=3.0, angle=90.0, weight=0.1),
        moves.Slither(weight=0.1),
    ]
    sampled = sample(tmp_path, setup, steps, 5000).thermo
    options = {"thermostat": "langevin", "friction": 3.0, "temperature": TEMPERATURE, "seed": 1}
    options |= {"dt": 0.008, "steps": 30_000, "report_every": 10, "save_every": 60_000}
    integrated = colmol.run(setup, tmp_path / "dynamics.zarr", threads=1, **options).thermo
    for name in ("bond_energy", "angle_energy", "pair_energy", "charge_energy"):
        mean, error = mean_and_error(settled(integrated[name]))
        assert_mean(settled(sampled[name]), mean, within=0.08, uncertainty=error)
