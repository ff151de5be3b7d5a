"""The calculations that an input lists for two particles, into one store."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from colmol.analysis.time_series.run_averages import in_own_units
from colmol.calculations.dimers import Dimer
from colmol.engine.simulation_setup import Setup
from colmol.files import blaming
from colmol.io.store import write_result


def run_tasks(
    setup: Setup, store: str | PathLike[str], settings: Mapping[str, Any], overwrite: bool
) -> None:
    """Each result's names begin with that of its method, numbered from its second use on."""
    merged, averages, used = xr.Dataset(), {}, list[str]()
    with blaming(setup):
        dimer = Dimer(setup, moved=settings["moved"], seed=settings["seed"])
        for method, options in setup.dimer_tasks:
            found: xr.Dataset = getattr(dimer, method)(**options)
            used.append(method)
            prefix = method if used.count(method) == 1 else f"{method}{used.count(method)}"
            own = {*map(str, found.variables), *map(str, found.dims)} - {
                "xyz",
                "quaternion",
                "atom",
            }
            found = found.rename({x: f"{prefix}_{x.removeprefix(f'{method}_')}" for x in own})
            merged = merged.merge(found)
    for name, values in merged.data_vars.items():
        if not values.ndim and not str(name).endswith("_error"):
            error = float(merged[f"{name}_error"]) if f"{name}_error" in merged else None
            averages[name] = in_own_units(float(values), error, values.attrs["units"], settings)
    merged.attrs |= {"averages": averages, "trends": {}, "inputs": dict(setup.inputs)}
    write_result(merged.assign_attrs(seed=settings["seed"]), store, overwrite)
