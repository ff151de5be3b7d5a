"""Exchanges of configurations between Markov chains at neighbouring temperatures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.preparation import exchanged_bodies
from colmol.engine.monte_carlo.simulation import Sampling
from colmol.engine.system.model import Model
from colmol.engine.system.system import System


class ReplicaExchange:
    """A swap is accepted with exp[(β − β′)(H − H′)]. H is U + pV − Σ μN, as far as V and N vary.

    The odds of ionizing do not depend on the temperature, so the pH drops out.
    """

    def __init__(
        self, replicas: Sequence[Sampling], system: System, model: Model, every: int, seed: int
    ) -> None:
        self._replicas, self.every, self._seed = replicas, every, seed
        plan, conditions = replicas[0].plan, replicas[0].conditions
        if plan.umbrella is not None:
            raise plan.umbrella.error("it does not work with parallel tempering")
        resizes = any(isinstance(move, moves.ChangeVolume) for move in plan.moves)
        self._pressure = resizes * conditions.pressure / units.ATM_PER_ENERGY_DENSITY
        self._reservoirs = [
            (exchanged_bodies(move, system, model)[:, 0], move.chemical_potential)
            for move in plan.moves
            if isinstance(move, moves.Exchange)
        ]
        self._tried, self._accepted = np.zeros((2, len(replicas) - 1), np.int64)

    def attempt(self) -> None:
        """Try the even and the odd pairs in turn. Chance follows from the seed and the step."""
        step = self._replicas[0].step
        chances = np.random.default_rng([self._seed, step]).random(len(self._tried))
        for pair in range((step // self.every - 1) % 2, len(self._tried), 2):
            cold, hot = self._replicas[pair : pair + 2]
            gap = 1 / cold.conditions.thermal_energy - 1 / hot.conditions.thermal_energy
            self._tried[pair] += 1
            if chances[pair] < math.exp(min(gap * (self._enthalpy(cold) - self._enthalpy(hot)), 0)):
                colder, hotter = cold.configuration(), hot.configuration()
                cold.adopt(hotter)
                hot.adopt(colder)
                self._accepted[pair] += 1

    def rates(self) -> list[float | None]:
        counts = zip(self._accepted.tolist(), self._tried.tolist(), strict=True)
        return [accepted / tried if tried else None for accepted, tried in counts]

    def description(self) -> dict[str, Any]:
        return {
            "temperatures": [each.conditions.temperature for each in self._replicas],
            "exchange_every": int(self.every),
            "seed": self._seed,
            "exchange_rates": self.rates(),
        }

    def state(self) -> Checkpoint:
        return {"tried": self._tried.copy(), "accepted": self._accepted.copy()}

    def restore(self, state: Checkpoint) -> None:
        self._tried[:], self._accepted[:] = state["tried"], state["accepted"]

    def _enthalpy(self, replica: Sampling) -> float:
        total = replica.potential_energy
        if self._pressure:
            total += self._pressure * replica.cell.volume
        for atoms, chemical_potential in self._reservoirs:
            total -= chemical_potential * int(replica.present[atoms].sum())
        return total
