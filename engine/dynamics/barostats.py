"""The barostats: what each is called, what it goes with, and how its kernel is built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from colmol.engine.base import units
from colmol.engine.dynamics.choices import Choice, Context
from colmol.engine.errors import InputError

if TYPE_CHECKING:
    from colmol.engine.kernels.dynamics.barostats import Barostat

_RESCALE_EVERY = 10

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
    needs_temperature: bool = False  # above 0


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
    mobility = compressibility * settings.dt * every / settings.tau_pressure
    return CellRescaling(*_targets(context), every, mobility, noise)


def _monte_carlo(context: Context) -> Barostat:
    import numpy as np

    from colmol.engine.forces.compilation import virtual_sites
    from colmol.engine.kernels.dynamics.barostats import MonteCarloBarostat
    from colmol.engine.system.topology import fragments

    system, settings, constraints = context.system, context.settings, context.constraints
    # A molecule that reaches across the cell has no centre that could carry it.
    by_molecule = settings.volume_scale == "molecular" and not system.bonds_cross_cell
    if constraints.count and not by_molecule:
        cause = "bonds across the cell" if system.bonds_cross_cell else "volume_scale 'atomic'"
        raise InputError(f"the barostat 'monte-carlo' cannot hold constraints with {cause}")
    ties = [virtual_sites(context.model)[0][:, :2], constraints.pairs]
    body = fragments(system.n_atoms, np.vstack(ties + [system.topology.bonds] * by_molecule))
    share = context.mass / np.bincount(body, context.mass)[body]
    return MonteCarloBarostat(
        *_targets(context), settings.volume_every, settings.volume_move, body, share
    )


BAROSTATS = {
    "bussi": BarostatChoice(
        summary="Stochastic cell rescaling (Bernetti and Bussi, J. Chem. Phys. 153, 114107).",
        options=("tau_pressure", "compressibility"),
        build=partial(_cell_rescaling, noise=True),
    ),
    "berendsen": BarostatChoice(
        summary="Weak coupling, whose volumes do not fluctuate rightly (Berendsen et al., J. "
        "Chem. Phys. 81, 3684).",
        options=("tau_pressure", "compressibility"),
        build=partial(_cell_rescaling, noise=False),
    ),
    "monte-carlo": BarostatChoice(
        summary="Trial changes of the volume (Åqvist et al., Chem. Phys. Lett. 384, 288).",
        options=("volume_move", "volume_every", "volume_scale"),
        build=_monte_carlo,
        needs_temperature=True,
    ),
}
