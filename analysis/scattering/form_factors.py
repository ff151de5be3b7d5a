"""The scattering amplitudes of spheres that are made of uniform shells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice

_LARGEST = 1e12  # the square of a volume times a contrast must be finite


@dataclass(frozen=True)
class Shells:
    """By group, each shell's outer radius and contrast, from the inside."""

    layers: tuple[tuple[tuple[float, float], ...], ...]

    @classmethod
    def of(cls, shells: str | Sequence[str], labels: Sequence[str]) -> "Shells":
        layers: dict[str, list[tuple[float, float]]] = {label: [] for label in labels}
        for text in np.atleast_1d(shells).tolist():
            try:
                label, *numbers = str(text).rsplit(":", 2)
                radius, contrast = map(float, numbers)
            except ValueError:
                raise InputError(f"a shell is GROUP:RADIUS:CONTRAST, not {text!r}") from None
            require_choice("the group of a shell", label, layers)
            if not (0 <= radius < _LARGEST and abs(contrast) < _LARGEST):
                raise InputError(f"the shell {text} needs a radius from 0 and a finite contrast")
            layers[label].append((radius, contrast))
        return cls(tuple(tuple(sorted(x, key=lambda shell: shell[0])) for x in layers.values()))

    def amplitudes(self, q: Floats) -> Floats:
        """By group, and then as `q`."""
        found = np.zeros((len(self.layers), *q.shape))
        for group, layers in enumerate(self.layers):
            inside = np.zeros(q.shape)
            for radius, contrast in layers:
                ball = _ball(q, radius)
                found[group] += contrast * (ball - inside)
                inside = ball
        return found


def _ball(q: Floats, radius: float) -> Floats:
    x = np.maximum(q * radius, 1e-2)
    shape = np.where(x > 1e-2, (np.sin(x) - x * np.cos(x)) / x**3, 1 / 3 - (q * radius) ** 2 / 30)
    return 4 * math.pi * radius**3 * shape
