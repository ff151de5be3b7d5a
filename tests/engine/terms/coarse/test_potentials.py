"""The common pair potentials, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from colmol import InputError, potentials

MINIMUM = 3 * 2 ** (1 / 6)


def test_lennard_jones_plain_cut_and_shifted():
    assert_allclose(potentials.lennard_jones(0.5, 3)([3, MINIMUM]), [0, -0.5])
    assert_allclose(potentials.lennard_jones(0.5, 3, 5)([MINIMUM, 5.01]), [-0.5, 0])
    repulsive = potentials.lennard_jones(0.5, 3, MINIMUM, shift=True)
    assert_allclose(repulsive([3, MINIMUM - 1e-9, 4]), [0.5, 0, 0], atol=1e-14)
    assert potentials.lennard_jones(0.5, 3, 5, shift=0.2)(3) == pytest.approx(0.2)


def test_power_series():
    assert_allclose(potentials.power_series({1: -2, 3: 8})([1, 2]), [6, 0])


def test_wells_and_ramps_sharp_and_smooth():
    r = np.array([2, 2.5, 3.5, 30])
    assert_allclose(potentials.square_well(2, 3)(r), [-2, -2, 0, 0])
    assert_allclose(potentials.ramp(2, 2, 3)(r), [-2, -1, 0, 0])
    step = 0.5 - np.arctan((r - 3) / 0.1) / np.pi
    assert_allclose(potentials.square_well(2, 3, smoothing=0.1)(r), -2 * step)
    assert_allclose(potentials.ramp(2, 2, 3, smoothing=0.1)(r), 2 * (r - 3) * step)


@pytest.mark.parametrize("r", [10, 11.5, 13.9, 15])
def test_depletion_is_the_pressure_times_the_shared_volume(r):
    lens = 2 * quad(lambda x: np.pi * (49 - x**2), min(r / 2, 7), 7)[0]
    assert potentials.asakura_oosawa(5, 2, 0.01)(r) == pytest.approx(-0.01 * lens)


def test_bad_parameters_are_named():
    with pytest.raises(InputError, match="sigma=-1"):
        potentials.lennard_jones(1, -1)
    with pytest.raises(InputError, match="reach=2 must be a number that is above 3"):
        potentials.ramp(1, 3, 2)
