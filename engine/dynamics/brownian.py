"""A Brownian dynamics run in memory."""

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.dynamics.assembly import diffusion_of
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.system.model import Model
from colmol.engine.system.system import System


class BrownianSimulation(Simulation):
    """It has no velocities, and its temperature is that of the settings."""

    @property
    def system(self) -> System:
        return super().system.replace(velocity=None)

    def checkpoint(self) -> Checkpoint:
        return {name: x for name, x in super().checkpoint().items() if name != "velocity"}

    def _weights(self, model: Model, mass: Floats) -> Floats:
        coefficient = diffusion_of(model).coefficient
        weights: Floats = (mass > 0) / np.where(coefficient > 0, coefficient, np.inf)
        return weights

    def _start_velocities(self) -> None:
        self._apply_constraints()

    def _restore(self, checkpoint: Checkpoint) -> None:
        super()._restore({**checkpoint, "velocity": self.velocity})

    def _motion_sample(self, potential: float) -> dict[str, float]:
        return {}

    def _pressure(self, volume: float) -> dict[str, float]:
        """The forces of constraints are all noise, so with them there is no pressure."""
        if self._n_constraints:
            return {}
        pressure = np.trace(self._integrator.pressure) / 3 * self._evaluator.volume / volume
        return {"pressure": float(pressure) * units.ATM_PER_ENERGY_DENSITY}
