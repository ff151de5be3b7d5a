"""Two molecules on their own, against closed forms."""

import math

import numpy as np
import pytest
import rigid
import water_virial

import colmol
from colmol import terms
from colmol.engine.base import quaternions
from colmol.engine.base.units import BOLTZMANN, COULOMB

STRENGTH = COULOMB * 0.3**2


def dipoles(distance=4.0):
    """Two point dipoles head to tail along z, in hard spheres that touch at 3 Å."""
    centres = np.array([[1.0, 2, 3], [1, 2, 3 + distance]])
    system, _ = rigid.placed(
        centres, quaternions.unturned(2), colmol.Cell(), np.zeros((1, 3)), [1.0]
    )
    electric = terms.BodyElectrostatics(dipole=[[0, 0, 0.3]] * 2)
    model = electric + terms.HardSpheres(kind=[0, 0], contact=[[3.0]])
    return colmol.Dimer(colmol.Setup(system, model), seed=1)


def test_a_curve_shifts_and_turns_until_the_energy_is_too_high():
    curve = dipoles().curve(20, shift=(0, 0, -0.15), turn=(10, 0, 0), highest=100)
    step = np.arange(7)
    expected = -2 * STRENGTH * np.cos(np.radians(10 * step)) / (4 - 0.15 * step) ** 3
    np.testing.assert_allclose(curve["energy"], expected, rtol=1e-12)


def test_a_map_holds_the_best_orientation_at_each_point():
    found = dipoles().map(x=[0, 3, 5], y=0, z=[4, 6])
    r = np.hypot(found["x"], found["z"])
    expected = -STRENGTH * np.sqrt(1 + 3 * (found["z"] / r) ** 2) / r**3
    np.testing.assert_allclose(found["energy"], expected.transpose("x", "z"), rtol=1e-7)


def test_the_lowest_energy_of_dipolar_spheres_is_head_to_tail():
    found = dipoles().minimum(starts=20)
    assert found["energy"] == pytest.approx(-2 * STRENGTH / 27, rel=0.01)
    assert np.linalg.norm(np.diff(found["atom_position"], axis=0)) == pytest.approx(3, abs=1e-3)


def test_samples_keep_to_their_sector_and_their_energies():
    found = dipoles().sample(200, (3, 5), polar=(20, 60), azimuth=(0, 90), energy=(-9, -0.3))
    r = np.linalg.norm(found["separation"], axis=1)
    assert len(r) == 200
    assert (found["energy"] <= -0.3).all()
    assert (found["separation"] >= 0).all()
    assert (np.abs(np.degrees(np.arccos(found["separation"][:, 2] / r)) - 40) <= 20).all()


def test_the_average_over_orientations_is_keesoms():
    found = dipoles().average(300, (6, 6), samples=400_000)
    keesom = -2 * (STRENGTH / 216) ** 2 / (3 * BOLTZMANN * 300)
    for name, exact in (
        ("mean_energy", 0),
        ("thermal_energy", keesom),
        ("free_energy", keesom / 2),
    ):
        assert found[f"{name}_error"] < 0.02 * abs(keesom)
        assert found[name] == pytest.approx(exact, abs=float(4 * found[f"{name}_error"]))
    assert found["distribution"].integrate("energy") == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("power", [0, 2])
def test_the_second_virial_coefficient_of_a_square_well(power):
    system, _ = rigid.placed(
        np.eye(3)[:2] * 9, quaternions.unturned(2), colmol.Cell(), np.zeros((1, 3)), [1.0]
    )
    well = terms.TabulatedPairs.of([0, 0], {(0, 0): lambda r: -0.5 + 0 * r}, cutoff=4.0)
    model = terms.BodyPairs(pairs=well) + terms.HardSpheres(kind=[0, 0], contact=[[3.0]])
    dimer = colmol.Dimer(colmol.Setup(system, model), seed=1)
    found = dimer.second_virial(300, (1, 5), samples=400_000, power=power)
    exact = 2 * math.pi / 3 * (26 - 37 * math.expm1(0.5 / (BOLTZMANN * 300)))
    assert (error := float(found["second_virial_coefficient_error"])) < 0.01 * abs(exact)
    assert found["second_virial_coefficient"] == pytest.approx(exact, abs=4 * error)


def test_two_molecules_of_a_force_field_give_its_published_dimer():
    """AMOEBA's flexible water dimer has −4.96 kcal/mol (Ren and Ponder, 2003)."""
    built = colmol.build({"amoeba": 2}, cell=rigid.cube(6), cutoff=40, rigid=False)
    alone = [
        x.replace(ewald=None, cutoff=None) if hasattr(x, "ewald") else x for x in built.model.parts
    ]
    built = colmol.Setup(built.system, colmol.Model(parts=alone))
    assert colmol.Dimer(built, seed=1).minimum(starts=2)["energy"] == pytest.approx(-4.96, abs=0.1)


def test_what_is_no_dimer_is_refused():
    with pytest.raises(colmol.InputError, match="this system has 27"):
        colmol.Dimer(rigid.fluid(*rigid.on_grid(), colmol.Cell(), None))
    with pytest.raises(colmol.InputError, match="must rise"):
        dipoles().second_virial(300, (5, 3))


@pytest.mark.slow
def test_the_second_virial_coefficient_of_water_is_that_of_a_plain_integration():
    sites, kind = water_virial.SITES, [0, 1, 1] * 2
    system, bodies = rigid.placed(
        np.eye(3)[:2] * 9,
        quaternions.unturned(2),
        colmol.Cell(),
        sites - np.average(sites, axis=0, weights=water_virial.MASS),
        water_virial.MASS,
    )
    oxygens = colmol.potentials.lennard_jones(water_virial.EPSILON / 4.184, water_virial.SIGMA)
    model = bodies + terms.BodyPairs(pairs=terms.TabulatedPairs.of(kind, {(0, 0): oxygens}, 20))
    model += terms.BodyElectrostatics(charge=np.tile(water_virial.CHARGE, 2))
    found = colmol.Dimer(colmol.Setup(system, model), seed=1).second_virial(700, (2.3, 12))
    expected, error = water_virial.second_virial(700, 2.3, 12.0)
    error = math.hypot(error, found["second_virial_coefficient_error"])
    assert error < 0.01 * abs(expected)
    assert found["second_virial_coefficient"] == pytest.approx(expected, abs=4 * error)


def test_an_average_says_why_it_has_nothing_to_average():
    with pytest.raises(colmol.InputError, match="overlap in this shell"):
        dipoles().average(300, r=(1, 2), samples=10)
    with pytest.raises(colmol.InputError, match="range of energies is empty"):
        dipoles().average(300, r=(4, 5), samples=10, energy=(1, 1))
