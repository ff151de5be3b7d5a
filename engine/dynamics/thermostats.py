"""The thermostats: what each is called, what it goes with, and how its kernel is built."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from colmol.engine.dynamics.choices import Choice, Context

if TYPE_CHECKING:
    from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
    from colmol.engine.kernels.dynamics.thermostats import Thermostat


@dataclass(frozen=True, kw_only=True)
class ThermostatChoice(Choice):
    # None for one that acts among the forces, along the pairs of `SoftPairs`.
    build: Callable[[Context], Thermostat] | None
    # A variant for rigid bodies, given their translational and rotational degrees of freedom.
    build_split: Callable[[Context, int, int, BodySet], Thermostat] | None = None
    # It gives single atoms random velocities. Momentum is then not conserved, nor motion smooth.
    kicks_atoms: bool = False
    needs_temperature: bool = False  # above 0

    @property
    def is_pairwise(self) -> bool:
        return self.build is None


def _relaxation(context: Context) -> tuple[float, float, float, int]:
    settings = context.settings
    return context.thermal_energy, settings.dt, settings.tau_temperature, context.degrees_of_freedom


def _bussi(context: Context) -> Thermostat:
    from colmol.engine.kernels.dynamics.thermostats import Bussi

    return Bussi(*_relaxation(context))


def _langevin(context: Context) -> Thermostat:
    from colmol.engine.kernels.dynamics.thermostats import Langevin

    return Langevin(context.thermal_energy, context.settings.dt, context.settings.friction)


def _berendsen(context: Context) -> Thermostat:
    from colmol.engine.kernels.dynamics.thermostats import Berendsen

    return Berendsen(*_relaxation(context))


def _split_berendsen(
    context: Context, translational: int, rotational: int, bodies: BodySet
) -> Thermostat:
    from colmol.engine.kernels.dynamics.rigid_schemes import SplitBerendsen

    thermal_energy, dt, tau, _ = _relaxation(context)
    return SplitBerendsen(thermal_energy, dt, tau, translational, rotational, bodies)


def _andersen(context: Context) -> Thermostat:
    from colmol.engine.kernels.dynamics.thermostats import Andersen
    from colmol.engine.system.topology import fragments

    settings, n_atoms = context.settings, context.system.n_atoms
    chance = 1000 * settings.dt * settings.collision / math.cbrt(n_atoms) ** 2
    return Andersen(context.thermal_energy, chance, fragments(n_atoms, context.constraints.pairs))


def _nose_hoover(context: Context) -> Thermostat:
    from colmol.engine.kernels.dynamics.thermostats import NoseHoover

    return NoseHoover(*_relaxation(context))


THERMOSTATS = {
    "bussi": ThermostatChoice(
        summary="Stochastic velocity rescaling (Bussi, Donadio and Parrinello, J. Chem. Phys. "
        "126, 014101).",
        options=("tau_temperature",),
        build=_bussi,
    ),
    "langevin": ThermostatChoice(
        summary="Friction and noise on each atom (Bussi and Parrinello, Phys. Rev. E 75, 056707).",
        options=("friction",),
        build=_langevin,
        kicks_atoms=True,
    ),
    "berendsen": ThermostatChoice(
        summary="Weak coupling, which is not canonical (Berendsen et al., J. Chem. Phys. 81, "
        "3684).",
        options=("tau_temperature",),
        build=_berendsen,
        build_split=_split_berendsen,
    ),
    "andersen": ThermostatChoice(
        summary="Stochastic collisions (Andersen, J. Chem. Phys. 72, 2384).",
        options=("collision",),
        build=_andersen,
        kicks_atoms=True,
    ),
    "nose-hoover": ThermostatChoice(
        summary="A Nosé-Hoover chain of four (Martyna, Tuckerman, Tobias and Klein, Mol. Phys. "
        "87, 1117).",
        options=("tau_temperature",),
        defaults={"tau_temperature": 1.0},
        build=_nose_hoover,
        needs_temperature=True,
    ),
    "dpd": ThermostatChoice(
        summary="Friction and noise along the pairs of `terms.SoftPairs` (Español and Warren, "
        "Europhys. Lett. 30, 191).",
        options=("friction",),
        build=None,
    ),
}
