"""Monte Carlo in the surroundings: exact distributions, and the running energy."""

import numpy as np
import pytest
from error_bars import assert_mean, sample, settled
from surrounded import BOX, OPEN, SLAB, every_term, ions, scattered

import colmol
from colmol import moves, terms
from colmol.engine.base import quaternions
from colmol.engine.errors import InputError
from colmol.engine.monte_carlo.plan import Widom
from colmol.engine.system.model import Model
from colmol.engine.terms.external.walls_and_fields import (
    CoordinateEnergy,
    ElectricField,
    HardRegion,
)

CHARGE = np.array([-1.0] * 6 + [1.0] * 7)
TERMS = every_term(CHARGE)


def gas(n, cell, *parts, **fields):
    position = np.random.default_rng(0).uniform(-1, 1, (n, 3))
    return colmol.Setup(ions(position, cell=cell, **fields), Model(parts=parts))


def test_the_barometric_law(tmp_path):
    gravity = CoordinateEnergy.of(lambda z: 0.25 * (z + 11), "z", -11, 11)
    run = sample(tmp_path, gas(50, SLAB, gravity), [moves.Translate(size=12.0)], 8000)
    assert_mean(settled(run.thermo.external_energy) / 50, 1 - 5.5 / np.expm1(5.5), within=0.03)


def test_insertions_see_only_the_free_volume(tmp_path):
    core = HardRegion(coordinate="radius", low=3, high=6, keep_out=True, radius=np.ones(20))
    free = BOX.volume - 4 / 3 * np.pi * (7**3 - 2**3)
    chosen = [moves.Exchange(chemical_potential=np.log(20 / free))]
    run = sample(tmp_path, gas(20, BOX, core), chosen, 6000)
    assert_mean(settled(run.thermo.particle_count), 20, within=0.04)


def test_dipoles_in_a_field_follow_langevins_function(tmp_path):
    field = ElectricField(field=[0, 0, 2], dipole=np.tile([0.6, 0, 0.8], (30, 1)))
    setup = gas(30, BOX, field, orientation=quaternions.unturned(30))
    run = sample(tmp_path, setup, [moves.Translate(size=1.0, angle=300.0)], 9000)
    assert_mean(settled(run.thermo.external_energy) / 30, 1 - 2 / np.tanh(2), within=0.03)


@pytest.mark.parametrize(("exponent", "reach"), [(1, 1), (2, 3**0.25), (0.4, 3**-0.5)])
def test_a_superball_meets_a_wall_with_its_corner(exponent, reach, tmp_path):
    corner = np.array([[1, -1, 0], [1, 1, -2], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])
    wall = HardRegion(coordinate="z", high=5, radius=[1], exponent=exponent)

    def setup(z):
        system = ions([[0, 0, z]], cell=BOX, orientation=quaternions.from_axes(corner.T[None]))
        return colmol.Setup(
            system, Model(parts=(wall, ElectricField(field=[0, 0, 500], charge=[1])))
        )

    run = sample(tmp_path, setup(4.95 - reach), [moves.Translate(size=0.02)], 400)
    assert 4.98 < run.trajectory.position[-1, 0, 2] + reach < 5
    with pytest.raises(InputError, match="beyond a hard wall"):
        colmol.energy(setup(5.01 - reach))


def mixture(name):
    term, cell = TERMS[name]
    cell = colmol.Cell.sphere(8.5) if cell is OPEN else cell
    system = scattered(CHARGE, cell).replace(orientation=None)
    topology = system.topology.replace(name=np.where(CHARGE < 0, "A", "B"))
    spheres = terms.HardSpheres(kind=[0] * len(CHARGE), contact=[[0.8]])
    # The side with the lower permittivity draws a point charge onto the boundary.
    gaps = {"plane": ("z", 0), "sphere": ("radius", 5.5)}
    parts = [term, spheres, terms.Titration(sites=np.arange(6), pk=5.0)]
    if name in gaps:
        along, at = gaps[name]
        parts.append(HardRegion(coordinate=along, low=at - 0.05, high=at + 0.05, keep_out=True))
    return colmol.Setup(system.replace(topology=topology), Model(parts=tuple(parts)))


EVERY_MOVE = [
    moves.Translate(size=6.0),
    moves.Translate(size=1.0, cluster_radius=5.0),
    moves.ChangeCharge(bead="A"),
    moves.Exchange(bead="B", chemical_potential=-7.0, weight=0.3),
    moves.ChangeVolume(size=100.0, weight=0.1),
]
CONDITIONS = {"temperature": 600, "pressure": 150.0, "ph": 5.0, "seed": 1}


@pytest.mark.parametrize("name", TERMS)
def test_the_running_energy_survives_every_move(name, tmp_path):
    options = {"moves": EVERY_MOVE, "widom": [Widom(atoms=[7])], "macrostep": 999, **CONDITIONS}
    run = colmol.run(mixture(name), tmp_path / "a.zarr", steps=40, **options)
    assert all(move["rate"] for move in run.acceptance)
    for part, expected in colmol.energy(run.path).terms.items():
        assert run.thermo[f"{part}_energy"][-1] == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("name", ["slab", "sphere"])
def test_a_resumed_run_has_the_same_bits(name, tmp_path):
    options = {"moves": EVERY_MOVE[:3], "macrostep": 999, "discard": 0, "save_every": 10, "ph": 5.0}
    options |= {"temperature": 600, "seed": 1}
    whole = colmol.run(mixture(name), tmp_path / "a.zarr", steps=20, **options)
    colmol.run(mixture(name), tmp_path / "b.zarr", steps=10, **options)
    split = colmol.resume(tmp_path / "b.zarr", steps=20)
    assert np.array_equal(whole.thermo.potential_energy, split.thermo.potential_energy)
