"""Functions of one variable that carry their first two derivatives through a formula."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Flags, Floats


@dataclass(frozen=True)
class Jet:
    value: Floats
    slope: Floats
    bend: Floats

    # Makes `array * jet` come here, and not to numpy.
    __array_ufunc__ = None

    @classmethod
    def variable(cls, value: Floats) -> "Jet":
        return cls(value, np.ones_like(value), np.zeros_like(value))

    def __add__(self, other: "Jet | Floats | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.slope + other.slope, self.bend + other.bend)
        return Jet(self.value + other, self.slope, self.bend)

    def __mul__(self, other: "Jet | Floats | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.slope * other, self.bend * other)
        return Jet(
            self.value * other.value,
            self.slope * other.value + self.value * other.slope,
            self.bend * other.value + 2 * self.slope * other.slope + self.value * other.bend,
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: "Jet | Floats | float") -> "Jet":
        return self + other * -1.0

    def __rsub__(self, other: float) -> "Jet":
        return self * -1.0 + other

    def __pow__(self, n: int) -> "Jet":
        x = self.value
        lower = x ** (n - 2)
        return self._into(lower * x * x, n * lower * x, n * (n - 1) * lower)

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self._into(value, value, value)

    def erf(self) -> "Jet":
        from scipy.special import erf  # it loads slowly, and only Ewald sums need it

        slope = 2 / math.sqrt(math.pi) * np.exp(-(self.value**2))
        return self._into(erf(self.value), slope, -2 * self.value * slope)

    def where(self, chosen: Flags, other: "Jet") -> "Jet":
        return Jet(
            np.where(chosen, self.value, other.value),
            np.where(chosen, self.slope, other.slope),
            np.where(chosen, self.bend, other.bend),
        )

    def _into(self, value: Floats, slope: Floats, bend: Floats) -> "Jet":
        """The chain rule, for an outer function with these derivatives."""
        return Jet(value, slope * self.slope, bend * self.slope**2 + slope * self.bend)
