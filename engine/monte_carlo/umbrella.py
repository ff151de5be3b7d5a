"""The visits to the bins of an umbrella, and the distribution that they imply."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.monte_carlo.plan import Umbrella

_TOLERANCE = 1e-9
_ITERATIONS_TO_ADAPT = 100


class UmbrellaHistograms:
    """A row for each macrostep: its bias, all its visits, and those after the equilibration.

    The rows of visits have one more bin at each end, for all that is outside.
    """

    def __init__(self, umbrella: Umbrella, bias: Floats, thermal_energy: float) -> None:
        self._umbrella, self._bias, self._thermal_energy = umbrella, bias, thermal_energy
        self._biases = bias[None].copy()
        self._seen, self._counted = np.zeros((2, 1, len(bias) + 2), np.int64)

    def add(self, distance: Floats, counted: NDArray[np.bool_]) -> None:
        edges = np.linspace(self._umbrella.low, self._umbrella.high, len(self._bias) + 1)
        bins = np.searchsorted(edges, distance, "right")
        np.add.at(self._seen[-1], bins, 1)
        np.add.at(self._counted[-1], bins[counted], 1)

    def next_macrostep(self) -> None:
        if self._umbrella.adaptive and self._seen[:, 1:-1].any():
            reduced = self._biases / self._thermal_energy
            log_chance = unbiased(self._seen, reduced, _ITERATIONS_TO_ADAPT)[1:-1]
            # A bin that was never seen is taken to be as rare as the rarest, which draws visits.
            seen = np.isfinite(log_chance)
            log_chance[~seen] = log_chance[seen].min()
            self._bias[:] = self._thermal_energy * (log_chance - log_chance.max())
        self._biases = np.vstack([self._biases, self._bias])
        self._seen, self._counted = (
            np.pad(rows, ((0, 1), (0, 0))) for rows in (self._seen, self._counted)
        )

    def state(self) -> Checkpoint:
        return {"biases": self._biases, "seen": self._seen, "counted": self._counted}

    def restore(self, state: Checkpoint) -> None:
        self._biases, self._seen, self._counted = (np.array(state[name]) for name in self.state())
        if not 0 < len(self._biases) == len(self._seen) == len(self._counted):
            raise ValueError("the umbrella's biases and visits are of different macrosteps")
        if min(self._seen.min(), self._counted.min()) < 0:
            raise ValueError("the umbrella's visits are negative")
        self._bias[:] = self._biases[-1]


def unbiased(visits: NDArray[Any], biases: Floats, iterations: int = 100_000) -> Floats:
    """Return the log of each bin's chance, up to a constant, from visits under biases in kT.

    This is the weighted histogram method (Kumar et al., J. Comput. Chem. 13, 1011).
    """
    used = visits.any(axis=1)
    distinct, row = np.unique(biases[used], axis=0, return_inverse=True)
    log_factor = -np.pad(distinct, ((0, 0), (1, 1)), "edge")
    log_samples = np.log(np.bincount(row.ravel(), visits[used].sum(axis=1)))[:, None]
    with np.errstate(divide="ignore"):
        log_visits = np.log(visits.sum(axis=0))
    free = np.zeros((len(distinct), 1))
    for _ in range(iterations):
        log_chance: Floats = log_visits - np.logaddexp.reduce(log_samples + log_factor + free)
        before, free = free, -np.logaddexp.reduce(log_chance + log_factor, axis=1, keepdims=True)
        if np.ptp(free - before) < _TOLERANCE:
            break
    return log_chance
