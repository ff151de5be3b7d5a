"""The barostats: what each is called, what it goes with, and how its kernel is built."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from colmol.engine.base import units
from colmol.engine.dynamics.choices import ENSEMBLES, Choice, Context
from colmol.engine.dynamics.options import DynamicsOptions
from colmol.engine.errors import InputError

if TYPE_CHECKING:
    from colmol.engine.kernels.dynamics.barostats import Barostat

_RESCALE_EVERY = 10
_ENDLESS = 1e30  # ps; a longer time might overflow

# In the order of the kernels' enum.
PRESSURE_COUPLINGS = {
    "isotropic": Choice(summary="All axes scale alike."),
    "semi-isotropic": Choice(summary="The z axis scales apart from x and y."),
    "axes": Choice(summary="Each axis scales on its own."),
    "anisotropic": Choice(summary="The cell also shears.", defaults={"tau_pressure": 10.0}),
}


@dataclass(frozen=True, kw_only=True)
class BarostatChoice(Choice):
    build: Callable[[Context], Barostat]
    needs_temperature: bool = False  # above 0, under a thermostat
    keeps_enthalpy: bool = True  # without a thermostat
    is_piston: bool = False  # the cell has inertia, and moves within each drift


def _targets(context: Context) -> tuple[float, float, int]:
    """Return kT, the pressure and the coupling, as every kernel takes them."""
    settings = context.settings
    coupling = list(PRESSURE_COUPLINGS).index(settings.pressure_coupling)
    return context.thermal_energy, settings.pressure / units.ATM_PER_ENERGY_DENSITY, coupling


def _cell_rescaling(context: Context, *, noise: bool) -> Barostat:
    from colmol.engine.kernels.dynamics.barostats import CellRescaling

    settings = context.settings
    compressibility = settings.compressibility * units.ATM_PER_ENERGY_DENSITY
    # A tight coupling would overshoot if it acted seldom.
    every = max(1, min(_RESCALE_EVERY, int(settings.tau_pressure / settings.dt / 5)))
    # Without a bath the path itself is the result, and Tinker's barostats act at each step.
    every = every if ENSEMBLES[settings.ensemble].has_thermostat else 1
    mobility = compressibility * settings.dt * every / settings.tau_pressure
    return CellRescaling(*_targets(context), every, mobility, noise)


def _monte_carlo(context: Context) -> Barostat:
    from colmol.engine.dynamics.carried_groups import CarriedGroups
    from colmol.engine.kernels.dynamics.barostats import MonteCarloBarostat

    system, settings, constraints = context.system, context.settings, context.constraints
    # A molecule that reaches across the cell has no centre that could carry it.
    by_molecule = settings.volume_scale == "molecular" and not system.bonds_cross_cell
    if constraints.count and not by_molecule:
        cause = "bonds across the cell" if system.bonds_cross_cell else "volume_scale 'atomic'"
        raise InputError(f"the barostat 'monte-carlo' cannot hold constraints with {cause}")
    return MonteCarloBarostat(
        *_targets(context),
        settings.volume_every,
        settings.volume_move,
        CarriedGroups.of(context, molecules=by_molecule),
        context.degrees_of_freedom,
    )


def _piston(context: Context, *, chained: bool) -> Barostat:
    from colmol.engine.dynamics.carried_groups import CarriedGroups
    from colmol.engine.kernels.dynamics.piston import Piston
    from colmol.engine.kernels.dynamics.thermostats import NoseHoover

    system, settings, pairs = context.system, context.settings, context.constraints.pairs
    named = f"the barostat '{settings.barostat}'"
    held = system.position[pairs[:, 0]] - system.position[pairs[:, 1]]
    if system.bonds_cross_cell and system.cell.nearest_images(held).any():
        raise InputError(f"{named} cannot hold constraints across the cell; take 'bussi'")
    groups = CarriedGroups.of(context, molecules=False)
    if (translations := 3 * (groups.n_carried - context.isolated)) < 1:
        cause = "needs atoms or rigid groups that are free to move against each other"
        raise InputError(f"{named} {cause}; take 'monte-carlo'")
    thermal_energy, pressure, coupling = _targets(context)
    # A run that starts from rest has no temperature by which to weigh the piston.
    typical = thermal_energy or units.BOLTZMANN * DynamicsOptions.temperature
    tau = min(settings.tau_pressure, _ENDLESS)
    mass = (context.degrees_of_freedom + 1) * typical * tau**2
    chain = NoseHoover(typical, settings.dt, tau, coupling + 1) if chained else None
    decay = math.exp(-settings.friction * settings.dt)
    return Piston(thermal_energy, pressure, coupling, groups, translations, mass, chain, decay)


BAROSTATS = {
    "bussi": BarostatChoice(
        summary="Stochastic cell rescaling (Bernetti and Bussi, J. Chem. Phys. 153, 114107).",
        options=("tau_pressure", "compressibility"),
        build=partial(_cell_rescaling, noise=True),
        keeps_enthalpy=False,
    ),
    "berendsen": BarostatChoice(
        summary="Weak coupling, whose volumes do not fluctuate rightly (Berendsen et al., J. "
        "Chem. Phys. 81, 3684).",
        options=("tau_pressure", "compressibility"),
        build=partial(_cell_rescaling, noise=False),
        keeps_enthalpy=False,
    ),
    "monte-carlo": BarostatChoice(
        summary="Trial changes of the volume (Åqvist et al., Chem. Phys. Lett. 384, 288).",
        options=("volume_move", "volume_every", "volume_scale"),
        build=_monte_carlo,
        needs_temperature=True,
    ),
    "nose-hoover": BarostatChoice(
        summary="A piston with a Nosé-Hoover chain of its own (Martyna, Tobias and Klein, J. Chem. "
        "Phys. 101, 4177).",
        options=("tau_pressure",),
        defaults={"tau_pressure": 10.0},
        build=partial(_piston, chained=True),
        needs_temperature=True,
        is_piston=True,
    ),
    "langevin": BarostatChoice(
        summary="A piston with friction and noise (Feller, Zhang, Pastor and Brooks, J. Chem. "
        "Phys. 103, 4613).",
        options=("tau_pressure", "friction"),
        build=partial(_piston, chained=False),
        is_piston=True,
    ),
}
