"""How a run of a MOLSIM input samples and reports. Other runs are left as they are."""

import dataclasses
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from colmol.engine.base import units
from colmol.engine.base.table import Setting
from colmol.engine.dynamics.rigid_bodies import body_numbers
from colmol.engine.errors import InputWarning
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.io.molsim.methods.printed_pressure import spurious_virial
from colmol.io.molsim.namelist.scales import KJ_PER_KCAL, MPA_PER_ATM

# An input's own units, as multiples of Å, kJ/mol, MPa, K and 1e-9 m²/s.
_SCALED = ("length", "energy", "pressure", "temperature", "diffusion")
_UNIT_SETTINGS = ("unit_system", *(f"{name}_scale" for name in _SCALED))
_SAMPLES_OF_DYNAMICS = 5000


@dataclass(frozen=True)
class Conventions:
    """The units of the input, the particles that energies are divided by, and the virial in
    kcal/mol that MOLSIM's pressure has beyond the molecular one."""

    unit_settings: Mapping[str, Setting]
    n_particles: int | None = None
    virial: float = 0.0

    @classmethod
    def of_input(cls, settings: Mapping[str, Any]) -> Self:
        return cls({name: settings[name] for name in _UNIT_SETTINGS if name in settings})

    @classmethod
    def of_store(cls, settings: Mapping[str, Any]) -> Self:
        """Undo `as_settings`."""
        own = cls.of_input(settings).unit_settings
        return cls(own, settings.get("atoms"), settings.get("spurious_virial", 0.0))

    def as_settings(self) -> dict[str, Setting]:
        found = {"atoms": self.n_particles, "spurious_virial": self.virial}
        return {**{name: value for name, value in found.items() if value}, **self.unit_settings}

    def for_dynamics(self, system: System, model: Model) -> Self:
        """Add what depends on the system."""
        if not _is_molsim(self.unit_settings):
            return self
        if virial := spurious_virial(system, model):
            warnings.warn(
                "as in MOLSIM, `pressure` includes a constant from Ewald's terms within the "
                "molecules; `pressure_molecular` is the physical one, which a barostat uses",
                InputWarning,
                stacklevel=4,
            )
        n_particles = int(body_numbers(system, model).max()) + 1
        return dataclasses.replace(self, n_particles=n_particles, virial=virial)

    def sampling_interval(self, steps: int, usual: int) -> int:
        """Return the most steps between two samples of dynamics with so many in all."""
        return max(1, steps // _SAMPLES_OF_DYNAMICS) if _is_molsim(self.unit_settings) else usual

    def pressures(self, sample: Mapping[str, float]) -> dict[str, float]:
        """Return MOLSIM's pressure and the molecular one, in atm, if they differ."""
        if not self.virial or "pressure" not in sample:
            return {}
        excess = self.virial / (3 * sample["volume"]) * units.ATM_PER_ENERGY_DENSITY
        return {"pressure": sample["pressure"] - excess, "pressure_molecular": sample["pressure"]}


def unit_conversions(settings: Mapping[str, Any]) -> dict[str, tuple[float, str]]:
    """Return, for each of our units, the factor and the name that the input would use."""
    if not _is_molsim(settings):
        return {}

    def scaled(name: str, unit: str, factor: float, power: int = 1) -> tuple[float, str]:
        scale = settings.get(f"{name}_scale", 1.0) ** power
        return factor / scale, unit if math.isclose(scale, 1) else f"{scale:.7g} {unit}"

    return {
        "kcal/mol": scaled("energy", "kJ/mol", KJ_PER_KCAL),
        "atm": scaled("pressure", "MPa", MPA_PER_ATM),
        "K": scaled("temperature", "K", 1),
        "Å^2/ps": scaled("diffusion", "1e-9 m^2/s", 10),
        "Å": scaled("length", "A", 1),
        "Å^3": scaled("length", "A^3", 1, 3),
    }


def _is_molsim(settings: Mapping[str, Any]) -> bool:
    return settings.get("unit_system") == "molsim"
