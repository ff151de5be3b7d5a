"""What the declarations of ensembles, thermostats, barostats and integrators have in common.

The command line reads the declarations as it starts. So they load no numpy, and each imports its
kernel only when it builds it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from colmol.engine.base import units
from colmol.engine.dynamics.options import DynamicsOptions

if TYPE_CHECKING:
    from colmol.engine.base.arrays import Floats
    from colmol.engine.dynamics.constraints import Constraints
    from colmol.engine.kernels.dynamics.barostats import Barostat
    from colmol.engine.kernels.dynamics.motion import Constraint
    from colmol.engine.kernels.dynamics.thermostats import Thermostat
    from colmol.engine.kernels.hardware import Platform
    from colmol.engine.system.model import Model
    from colmol.engine.system.system import System


@dataclass(frozen=True, kw_only=True)
class Choice:
    """One value of an option such as `thermostat`.

    An option that some choice lists among its `options` applies only if the run makes one such
    choice. `defaults` replace those of the options, unless the caller or the input states them.
    The choices that it `prefers` also replace one that the input states, if that is the default:
    a store states them all.
    """

    summary: str
    options: tuple[str, ...] = ()
    defaults: Mapping[str, float] = field(default_factory=dict)
    prefers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Ensemble(Choice):
    @property
    def has_thermostat(self) -> bool:
        return "thermostat" in self.options

    @property
    def has_barostat(self) -> bool:
        return "barostat" in self.options


ENSEMBLES = {
    "nve": Ensemble(summary="Constant volume and energy."),
    "nvt": Ensemble(summary="Constant volume and temperature.", options=("thermostat",)),
    "npt": Ensemble(
        summary="Constant pressure and temperature.",
        options=("thermostat", "pressure", "barostat", "pressure_coupling"),
    ),
    "nph": Ensemble(
        summary="Constant pressure and enthalpy.",
        options=("pressure", "barostat", "pressure_coupling"),
        prefers={"barostat": "nose-hoover"},
    ),
}


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a thermostat, barostat or integrator is built from."""

    system: System
    model: Model
    settings: DynamicsOptions
    platform: Platform
    mass: Floats  # as in `kernels/dynamics/motion.pxd`
    constraints: Constraints  # its pairs include those that tie rigid bodies together
    degrees_of_freedom: int
    isolated: bool  # its total momentum is held at zero

    @property
    def thermal_energy(self) -> float:
        """kT in kcal/mol."""
        return units.BOLTZMANN * self.settings.temperature


@dataclass(frozen=True)
class StepTables:
    mass: Floats  # as in `kernels/dynamics/motion.pxd`
    dt: float
    seed: int
    constraints: list[Constraint]
    thermostat: Thermostat | None
    barostat: Barostat | None
    pivot: Floats | None  # as in `kernels/dynamics/motion.pxd`
    max_displacement: float
    kinetic_limit: float
    energy_jump: float  # 0 for no guard
    energy_jump_share: float
