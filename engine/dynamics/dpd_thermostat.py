"""The thermostat of dissipative particle dynamics, which acts among the forces."""

from typing import Any

from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import virtual_sites
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.system.model import Model
from colmol.engine.terms.coarse.mesoscale import SoftPairs


class DpdThermostat:
    """Friction γ w² and noise √(2γkT) w along each pair of `SoftPairs`, with w = 1 − r/cutoff
    (Español and Warren, Europhys. Lett. 30, 191). γ is `friction` times the mean mass."""

    def __init__(
        self, model: Model, settings: Dynamics, evaluator: Evaluator, mass: Floats, velocity: Floats
    ) -> None:
        if len(model.parts_of(SoftPairs)) != 1:
            raise InputError(
                "the thermostat 'dpd' acts on the pairs of SoftPairs, so the model needs just one "
                "such term; its repulsions may be 0"
            )
        if len(virtual_sites(model)[0]):
            raise InputError("the thermostat 'dpd' needs velocities, which virtual sites lack")
        self._force: Any = next(x for x in evaluator.forces if hasattr(x, "couple"))
        self._settings, self._velocity = settings, velocity
        self._friction = settings.friction * float(mass[mass > 0].mean())
        self.set(settings.temperature, on=True)

    def set(self, temperature: float, *, on: bool) -> None:
        thermal, settings = units.BOLTZMANN * temperature, self._settings
        self._force.couple(self._velocity, self._friction * on, thermal, settings.dt, settings.seed)
