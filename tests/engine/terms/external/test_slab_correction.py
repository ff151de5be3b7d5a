"""The corrected Ewald sum against a sum over a plane lattice."""

import numpy as np
import pytest
from scipy.special import erf, erfc
from surrounded import energy, ions

from colmol.engine.system.cell import Cell
from colmol.engine.terms import BeadCoulomb, WaveSum
from colmol.engine.terms.external.slab import SlabCorrection

EDGES = np.array([10.0, 12.0])
PLACES = np.random.default_rng(4).uniform(-1, 1, (7, 3)) * [5, 6, 3]
NEUTRAL = np.array([1, -1, 2, -1, -1, 0.5, -0.5])


def lattice(reach):
    return np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach


def direct_sum(charge, reach):
    apart = PLACES[:, None] - PLACES
    shifts = np.pad(lattice(reach) * EDGES, ((0, 0), (0, 1)))
    distance = np.linalg.norm(apart[:, :, None] + shifts, axis=3)
    return charge @ (1 / np.where(distance > 0, distance, np.inf)).sum(axis=2) @ charge / 2


def parry_sum(places, charge, edges, alpha=0.25):
    """Ewald's sum for a plane lattice, whose `edges` are rows."""
    apart, area = places[:, None] - places, np.linalg.norm(np.cross(*edges))
    distance = np.linalg.norm(apart[:, :, None] + lattice(3) @ edges, axis=3)
    pairs = (erfc(alpha * distance) / np.where(distance > 0, distance, np.inf)).sum(axis=2)
    waves = 2 * np.pi * lattice(6)[lattice(6).any(axis=1)] @ np.linalg.pinv(edges).T
    k, z = np.linalg.norm(waves, axis=1), apart @ np.cross(*edges) / area
    both = sum(
        np.exp(k * h[..., None]) * erfc(k / 2 / alpha + alpha * h[..., None]) for h in (z, -z)
    )
    pairs += np.pi / area * (np.cos(apart @ waves.T) * both / k).sum(axis=2)
    flat = z * erf(alpha * z) + np.exp(-((alpha * z) ** 2)) / (alpha * np.sqrt(np.pi))
    pairs -= 2 * np.pi / area * flat
    return charge @ pairs @ charge / 2 - alpha / np.sqrt(np.pi) * charge @ charge


def corrected(charge, height, **options):
    ewald = WaveSum(alpha=0.9, highest=24)
    coulomb = BeadCoulomb(charge=charge, constant=1.0, cutoff=5.0, ewald=ewald)
    system = ions(PLACES + np.array([30, 0, 2 * height]), cell=Cell.orthorhombic(*EDGES, height))
    slab = SlabCorrection(charge=charge, highest=14, constant=1.0)
    return energy(system, coulomb, slab, **options)


@pytest.mark.parametrize("height", [11.0, 16.0])
def test_it_gives_the_direct_sum_over_a_plane(height, isa):
    # The sum over a patch lacks a part that falls as 1 / width.
    near, far = direct_sum(NEUTRAL, 20), direct_sum(NEUTRAL, 41)
    limit = (83 * far - 41 * near) / 42
    assert corrected(NEUTRAL, height, isa=isa).total == pytest.approx(limit, abs=2e-5)


@pytest.mark.parametrize("charge", [NEUTRAL, NEUTRAL + 0.3], ids=["neutral", "charged"])
def test_energy_and_virial_are_those_of_parrys_sum(charge):
    found, edges = corrected(charge, 11.0), np.diag([*EDGES, 0])[:2]
    assert found.total == pytest.approx(parry_sum(PLACES, charge, edges), abs=1e-7)
    strain = np.random.default_rng(5).normal(size=(3, 3))
    up, down = (
        parry_sum(PLACES @ each, charge, edges @ each)
        for each in (np.eye(3) + 1e-5 * strain, np.eye(3) - 1e-5 * strain)
    )
    assert np.vdot(found.virial, strain) == pytest.approx((up - down) / 2e-5, abs=1e-5)


def test_charges_that_touch_the_walls():
    places, charge = np.array([[0, 0, 3.999], [1, 2, -3.999], [4, 1, 3.5]]), np.array([1, -2, 1.0])
    ewald = WaveSum(alpha=0.9, highest=24)
    coulomb = BeadCoulomb(charge=charge, constant=1.0, cutoff=5.0, ewald=ewald)
    slab = SlabCorrection(charge=charge, highest=14, constant=1.0)
    found = energy(ions(places, cell=Cell.orthorhombic(*EDGES, 11.0)), coulomb, slab).total
    assert found == pytest.approx(parry_sum(places, charge, np.diag([*EDGES, 0])[:2]), abs=1e-6)
