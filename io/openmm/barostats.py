"""OpenMM's barostats, as the settings of a run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from colmol.engine.base.table import Setting
from colmol.io.openmm.reading import kind_of, plain, refusal

_BAR = 1 / 1.01325  # atm


def is_barostat(force: Any) -> bool:
    return kind_of(force) in _COUPLINGS


def barostat_settings(forces: list[Any]) -> dict[str, Setting]:
    """`forces` are all those for which `is_barostat` holds."""
    acting = [force for force in forces if force.getFrequency()]
    if not acting:
        return {}
    if len(acting) > 1:
        raise refusal(acting[1], "a run has one barostat; set the frequency of the others to 0")
    (force,) = acting
    pressures = np.ravel(plain(force.getDefaultPressure()))
    settings: dict[str, Setting] = {
        "ensemble": "npt",
        "barostat": "monte-carlo",
        "volume_every": force.getFrequency(),
        "temperature": plain(force.getDefaultTemperature()),
        "pressure": _BAR * float(pressures[0]),
    }
    if (coupling := _COUPLINGS[kind_of(force)](force)) != "isotropic":
        settings["pressure_coupling"] = coupling
    if np.ptp(pressures):
        raise refusal(force, "a pressure for each axis is not implemented")
    # Older versions of OpenMM lack the choice.
    if hasattr(force, "getScaleMoleculesAsRigid") and not force.getScaleMoleculesAsRigid():
        settings["volume_scale"] = "atomic"
    return settings


def _anisotropic(force: Any) -> str:
    if not (force.getScaleX() and force.getScaleY() and force.getScaleZ()):
        raise refusal(force, "an axis that keeps its length is not implemented")
    return "axes"


def _membrane(force: Any) -> str:
    if plain(force.getDefaultSurfaceTension()):
        raise refusal(force, "a surface tension is not implemented")
    if force.getZMode() != force.ZFree:
        raise refusal(force, "the modes ZFixed and ConstantVolume are not implemented")
    return "semi-isotropic" if force.getXYMode() == force.XYIsotropic else "axes"


_COUPLINGS: dict[str, Callable[[Any], str]] = {
    "MonteCarloBarostat": lambda _: "isotropic",
    "MonteCarloAnisotropicBarostat": _anisotropic,
    "MonteCarloMembraneBarostat": _membrane,
    "MonteCarloFlexibleBarostat": lambda _: "anisotropic",
}
