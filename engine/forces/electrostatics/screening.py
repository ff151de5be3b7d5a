"""Rational fits, in r², of erf(α r)/r and of its force over r, −(d/dr)/r."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats

# Numerator and denominator in ascending powers of z² = (α r)², of ₁F₁(1/2; 3/2; −z²) for the energy
# and ₁F₁(3/2; 5/2; −z²) for force. Both functions are 1 at z = 0. The fits are by weighted least
# squares up to the given z, where erfc is no larger than their error: 4e-7, and 5e-13 in double.
_SINGLE = (
    4.0,
    "0.9999998561517008 0.26959501951376774 0.05850908395935323 0.007150336768168045 "
    "0.0002532067114344686",
    "1 0.6029232262806925 0.15951204314772405 0.023777998052037053 0.002018884374151074 "
    "1.6680211197182616e-05",
    "1.000000203224966 0.13129553285110498 0.019728708987964368 0.003783231819882217 "
    "6.403771189510917e-05",
    "1 0.7313061516013164 0.24414868132860473 0.04932521630292501 0.0063363955191796635 "
    "0.0006180024107374974",
)
_DOUBLE = (
    5.6,
    "0.9999999999999112 0.20388619422568002 0.05867234835178563 0.0062679425728304535 "
    "0.0007113260947878263 4.570184131643387e-05 2.582709391187127e-06 9.128019614230543e-08 "
    "1.945935654984415e-09 9.184721294596605e-12",
    "1 0.5372195275529973 0.13774552426917322 0.022270688096764447 0.0025216485190525883 "
    "0.00020928529393172748 1.2871057978716115e-05 5.716975394290386e-07 1.6858383589606553e-08 "
    "1.962577214983119e-10 2.4196115866013866e-13",
    "1.0000000000004263 -0.012871323814569239 0.02825780761707801 0.0005874853597925439 "
    "0.0002015924582739766 6.774306342744962e-06 5.254881476828738e-07 1.5696179841455746e-08 "
    "3.4247335582677634e-10 6.813545693484724e-13",
    "1 0.5871286762146184 0.16624929873285324 0.03007933383814312 0.0038789631019302577 "
    "0.0003758177193900493 2.7998496403010753e-05 1.6058322809690761e-06 6.83537446134366e-08 "
    "2.071801267920166e-09 1.780849050778043e-11",
)


@dataclass(frozen=True)
class Screening:
    """Each fit is a numerator and a denominator whose highest coefficient is 1."""

    reach: float
    energy: tuple[Floats, Floats]
    force_over_r: tuple[Floats, Floats]


def screening(alpha: float, single: bool) -> Screening:
    reach, energy_top, energy_bottom, force_top, force_bottom = _SINGLE if single else _DOUBLE

    def scaled(factor: float, *polynomials: str) -> tuple[Floats, Floats]:
        powers = (np.array(text.split(), float) for text in polynomials)
        top, bottom = (values * alpha ** (2 * np.arange(len(values))) for values in powers)
        return factor * top / bottom[-1], bottom / bottom[-1]

    at_zero = 2 * alpha / math.sqrt(math.pi)
    return Screening(
        reach / alpha,
        scaled(at_zero, energy_top, energy_bottom),
        scaled(at_zero * 2 * alpha**2 / 3, force_top, force_bottom),
    )
