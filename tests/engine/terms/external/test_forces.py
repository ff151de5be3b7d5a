"""Forces and torques of the surroundings against differences of their energies."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surrounded import BOX, SLAB, energy, every_term, ions, scattered

import colmol
from colmol.engine.base.table import Table, same
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.terms.external.walls_and_fields import (
    CoordinateEnergy,
    ElectricField,
    HardRegion,
    LennardJonesWalls,
)

CHARGE = np.array([1, -1, 2, 0, -1, 1, -0.5, 1, 0, -2, 1])
TERMS = every_term(CHARGE, np.random.default_rng(1).normal(size=(len(CHARGE), 3)))
STEP = 1e-5


@pytest.mark.parametrize("name", TERMS)
def test_the_gradient_is_that_of_the_energy(name, isa):
    term, cell = TERMS[name]
    system = scattered(CHARGE, cell)
    found = energy(system, term, isa=isa, by_atom=True)
    direction = np.random.default_rng(2).normal(size=system.position.shape)
    up, down = (
        energy(system.replace(position=system.position + h * direction), term, isa=isa).total
        for h in (STEP, -STEP)
    )
    assert abs(up - down) > 1e-3 * STEP
    assert (up - down) / (2 * STEP) == pytest.approx(np.vdot(found.gradient, direction), rel=1e-6)
    for part, shares in found.by_atom.items():
        assert shares.sum() == pytest.approx(found.terms[part], rel=1e-12)
    assert same(Table.from_record(term.to_record()), term)


@pytest.mark.parametrize("name", ["field", "cavity"])
def test_the_torque_is_that_of_the_energy(name):
    term, cell = TERMS[name]
    system = scattered(CHARGE, cell)
    evaluator = compile_model(
        system, Model(parts=(term,)), Platform.choose(1, "double"), moving=False
    )
    assert not evaluator.compute()
    axes = np.random.default_rng(3).normal(size=system.position.shape)
    now = Rotation.from_quat(np.roll(system.orientation, -1, axis=1))
    turned = (
        np.roll((Rotation.from_rotvec(h * axes) * now).as_quat(), 1, axis=1) for h in (STEP, -STEP)
    )
    up, down = (energy(system.replace(orientation=each), term).total for each in turned)
    assert (down - up) / (2 * STEP) == pytest.approx(np.vdot(evaluator.torque, axes), rel=1e-6)


def test_a_function_is_tabulated_with_its_steps_and_then_follows_its_tangents():
    term = CoordinateEnergy.of(lambda z: z * z if z > 0.3 else -1.0, "z", -500, 2)
    z = np.array([-600, 0.2999, 0.3001, 1.7, 3])
    found = energy(ions(np.outer(z, [99, 0, 1])), term, by_atom=True).by_atom["external"]
    assert found == pytest.approx([-1, -1, 0.3001**2, 1.7**2, 8], abs=1e-9)


def test_a_lennard_jones_wall_has_its_minimum():
    term = LennardJonesWalls.of([3.0], 0.5, low=-11, high=11)
    system = ions([[1, 2, 11 - 0.4 ** (1 / 6) * 3]], cell=SLAB)
    assert energy(system, term).total == pytest.approx(-np.pi * np.sqrt(10) / 9)
    assert energy(system, term).gradient == pytest.approx(0, abs=1e-12)
    assert energy(system, term.replace(weakening=1.0)).total == pytest.approx(0, abs=1e-12)


def test_a_body_counts_at_the_image_of_its_centre():
    offset = np.array([[0, 0, 1.0], [0, 0, -1]])
    term = ElectricField(field=[0, 0, 2], charge=[1, -1], offset=offset)
    assert energy(
        ions(offset + np.array([0, 0, 10.8 + 44]), cell=BOX), term
    ).total == pytest.approx(-4)


def test_dynamics_between_soft_walls_keeps_its_energy(tmp_path):
    system = scattered(np.zeros(20), SLAB).replace(orientation=None)
    walls = LennardJonesWalls.of(np.full(20, 2.5), 0.5, low=-11, high=11)
    setup = colmol.Setup(system, Model(parts=(walls,)))
    options = {"ensemble": "nve", "temperature": 300, "dt": 0.002, "seed": 1}
    run = colmol.run(setup, tmp_path / "a.zarr", steps=4000, **options)
    assert np.ptp(run.thermo.total_energy.values) < 0.02 * np.ptp(
        run.thermo.potential_energy.values
    )
    assert np.abs(run.trajectory.position[..., 2]).max() < 11


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: HardRegion(coordinate="radius"), "needs `low`, `high` or both"),
        (lambda: HardRegion(coordinate="radious", low=1), "radius"),
        (lambda: HardRegion(coordinate="axis", low=1, exponent=2), "only planes"),
        (lambda: CoordinateEnergy.of(np.sin, "z"), "needs its range"),
        (lambda: CoordinateEnergy.of(np.log, "z", -1, 1), "not finite at -1 Å"),
        (lambda: LennardJonesWalls(repulsion=[0], attraction=1, low=0), "must also repel"),
    ],
)
def test_a_senseless_term_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (HardRegion(coordinate="z", high=5, radius=[1, 1]), "z must stay below 5 Å with all"),
        (HardRegion(coordinate="radius", low=4, high=6, keep_out=True), "stay outside 4 to 6"),
        (HardRegion(coordinate="radius", high=8, stretch=[1, 1, 0.5]), "semi-axes 8, 8, 4 Å"),
        (LennardJonesWalls.of([1, 1], 1, low=-9, high=4), "above -9 and below 4 Å"),
    ],
)
def test_an_atom_beyond_its_wall_is_named(term, cause):
    with pytest.raises(InputError, match=f"atom 2 .* lies .*{cause}"):
        energy(ions([[0, 0, 0], [0, 0, 4.5]]), term)
