"""The averages and trends of a run, from the samples in its store."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from colmol.analysis.core.statistics import block_average
from colmol.engine.base.arrays import Floats
from colmol.io.molsim.methods.conventions import unit_conversions

_SIZES = tuple(f"{x}_squared" for x in ("ree", "rg", "bond", "network_rg", "hierarchy_rg"))

Samples = Mapping[str, tuple[Floats, str]]
Averages = dict[str, dict[str, Any]]
# A name, a mean, a series whose mean has the same error, and a unit.
_Estimate = tuple[str, float, Floats, str]


def averages_of(samples: Samples, settings: Mapping[str, Any]) -> Averages:
    kept = samples["step"][0] > settings["discard"]
    series = {
        name: (x[kept], unit) for name, (x, unit) in samples.items() if name not in ("step", "time")
    }
    if not kept.any():
        return {}
    estimates = _estimates(series, settings)
    averages = {}
    for name, mean, values, unit in (each for each in estimates if math.isfinite(each[1])):
        averages[name] = in_own_units(mean, block_average(values - values[0])[1], unit, settings)
    return averages


def in_own_units(
    mean: float, error: float | None, unit: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return an average as a run reports it, in the units of its input."""
    factor, shown = unit_conversions(settings).get(unit, (1.0, unit))
    stderr = factor * error if error is not None and math.isfinite(error) else None
    return {"mean": factor * float(mean), "stderr": stderr, "unit": shown}


def trends_of(samples: Samples, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fluctuations and the drift of dynamics, and the same for each stage."""
    if "total_energy" not in samples:
        return {}
    step, conversions = samples["step"][0], unit_conversions(settings)
    series = {name: x for name, (x, _) in samples.items() if not np.isnan(x).any()}
    factors = {name: conversions.get(unit, (1.0,))[0] for name, (_, unit) in samples.items()}

    def between(first: int, last: float) -> dict[str, Any]:
        own = {name: values[(first < step) & (step <= last)] for name, values in series.items()}
        if not len(own.pop("step")):
            return {}
        time = own.pop("time")
        means = {name: float(own[name].mean()) for name in ("temperature", "total_energy")}
        spread = {name: float((values - values[0]).std()) for name, values in own.items()}
        return {"means": means, "fluctuations": spread, "drift": _drift(time, own, spread)}

    stages, first = [], 0
    for stage in (x for x in settings.get("stages", ()) if "steps" in x):
        last = math.inf if stage is settings["stages"][-1] else first + stage["steps"]
        stages.append({"stage": stage["stage"], "first_step": first, **between(first, last)})
        first += stage["steps"]
    if whole := between(settings["discard"], math.inf):
        whole["fluctuations"] = {n: factors[n] * rms for n, rms in whole["fluctuations"].items()}
    return whole | {"stages": stages}


def _drift(
    time: Floats, series: Mapping[str, Floats], spread: Mapping[str, float]
) -> dict[str, float] | None:
    if len(time) < 3 or not (spread["total_energy"] and spread["kinetic_energy"]):
        return None
    energy = series["total_energy"] - series["total_energy"].mean()
    slope = float(((time - time.mean()) * energy).mean() / time.var())
    return {
        "slope": slope,
        "correlation": slope * float(time.std()) / spread["total_energy"],
        "ratio": spread["total_energy"] / spread["kinetic_energy"],
    }


def _estimates(series: Samples, settings: Mapping[str, Any]) -> Iterator[_Estimate]:
    """Energies are per particle where the settings count the particles, as "atoms"."""
    ones = np.ones(len(series["potential_energy"][0]))
    count = settings.get("atoms", 0) * ones
    count = series["particle_count"][0] if "particle_count" in series else count
    volume = series["volume"][0] if "volume" in series else ones
    for name, (everything, unit) in series.items():
        measured = ~np.isnan(everything)
        if not len(values := everything[measured]):
            continue
        mean = values.mean()
        if name in ("contact_pressure", "rdf_contact") and not values.any():
            continue
        if name.startswith(_SIZES):
            root = math.sqrt(mean)
            yield name.replace("squared", "rms", 1), root, values / (2 * root or 1), "Å"
        elif name.startswith("insertion_weight"):
            # Under constant pressure, an insertion counts in proportion to the volume.
            weights = volume[measured] if "particle_count" not in series else ones[measured]
            if chance := np.average(values, weights=weights):
                deviations = (values / chance - 1) * weights / weights.mean()
                label = name.replace("insertion_weight", "excess_chemical_potential")
                yield label, -math.log(chance), deviations, "kT"
        elif (
            name.endswith("_energy") and not name.startswith(("bias_", "observed_")) and count.any()
        ):
            if name in ("potential_energy", "kinetic_energy", "total_energy"):
                yield name, mean, values, unit
            each = mean / count.mean()
            yield f"{name}_per_particle", each, (values - each * count) / count.mean(), unit
        else:
            yield name, mean, values, unit
