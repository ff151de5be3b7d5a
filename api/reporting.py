"""The averages of a run, from the samples in its store."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from colmol.analysis.statistics import block_average
from colmol.engine.arrays import Floats

# An input's own units, as multiples of Å, kJ/mol and MPa.
UNIT_SETTINGS = ("unit_system", "length_scale", "energy_scale", "pressure_scale")
_KILOJOULES = 4.184
_MEGAPASCALS = 0.101325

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
    if settings.get("method") == "mc":
        estimates = list(_of_monte_carlo(series, settings))
    else:
        estimates = [(name, values.mean(), values, unit) for name, (values, unit) in series.items()]
    averages = {}
    for name, mean, values, unit in (each for each in estimates if math.isfinite(each[1])):
        factor, shown = _conversions(settings).get(unit, (1.0, unit))
        error = factor * block_average(values - values[0])[1]
        stderr = error if math.isfinite(error) else None
        averages[name] = {"mean": factor * float(mean), "stderr": stderr, "unit": shown}
    return averages


def as_text(averages: Averages, attributes: Mapping[str, Any]) -> str:
    width = max([26, *map(len, averages)])
    lines = []
    for name, average in averages.items():
        error = "" if average["stderr"] is None else f"± {average['stderr']:.2g}"
        mean, unit = average["mean"], average["unit"]
        number = f"{mean:16.4f}" if not 0 < abs(mean) < 0.01 else f"{mean:16.4e}"
        lines.append(f"{name:{width}} {number} {error:10} {unit}")
    if "bias_energy" in averages:
        lines.append("These are averages under the umbrella's bias; `colmol pmf` removes it.")
    if moves := attributes.get("acceptance"):
        lines += ["", f"{'move':{width}} {'attempts':>16} {'accepted':>10} {'size':>10}"]
        for move in moves:
            rate = "" if move["rate"] is None else f"{move['rate']:.1%}"
            size = "" if move["size"] is None else f"{move['size']:.4g}"
            lines.append(
                f"{move['move']:{width}} {move['attempts']:16} {rate:>10} {size:>10}".rstrip()
            )
        if tuned := attributes["settings"]["tuned_steps"]:
            lines.append(f"Sizes were tuned in the first {tuned} passes, which are left out.")
        if (drift := attributes["energy_drift"]) is not None:
            lines.append(f"The running energy was right to {drift:.0e} of its scale.")
    return "".join(f"{line}\n" for line in lines)


def _of_monte_carlo(series: Samples, settings: Mapping[str, Any]) -> Iterator[_Estimate]:
    ones = np.ones(len(series["potential_energy"][0]))
    count = series["particle_count"][0] if "particle_count" in series else settings["atoms"] * ones
    volume = series["volume"][0] if "volume" in series else ones
    for name, (everything, unit) in series.items():
        measured = ~np.isnan(everything)
        if not len(values := everything[measured]):
            continue
        mean = values.mean()
        if name in ("contact_pressure", "rdf_contact") and not values.any():
            continue
        if name.startswith(("ree_squared", "rg_squared", "bond_squared")):
            root = math.sqrt(mean)
            yield name.replace("squared", "rms", 1), root, values / (2 * root or 1), "Å"
        elif name.startswith("insertion_weight"):
            # Under constant pressure, an insertion counts in proportion to the volume.
            weights = volume[measured] if "particle_count" not in series else ones[measured]
            if chance := np.average(values, weights=weights):
                deviations = (values / chance - 1) * weights / weights.mean()
                label = name.replace("insertion_weight", "excess_chemical_potential")
                yield label, -math.log(chance), deviations, "kT"
        elif name.endswith("_energy") and name != "bias_energy" and count.any():
            if name == "potential_energy":
                yield name, mean, values, unit
            each = mean / count.mean()
            yield f"{name}_per_particle", each, (values - each * count) / count.mean(), unit
        else:
            yield name, mean, values, unit


def _conversions(settings: Mapping[str, Any]) -> dict[str, tuple[float, str]]:
    """Return, for each of our units, the factor and the name that the input would use."""
    if settings.get("unit_system") != "molsim":
        return {}

    def scaled(name: str, unit: str, factor: float, power: int = 1) -> tuple[float, str]:
        scale = settings.get(f"{name}_scale", 1.0) ** power
        return factor / scale, unit if math.isclose(scale, 1) else f"{scale:.7g} {unit}"

    return {
        "kcal/mol": scaled("energy", "kJ/mol", _KILOJOULES),
        "atm": scaled("pressure", "MPa", _MEGAPASCALS),
        "Å": scaled("length", "A", 1),
        "Å^3": scaled("length", "A^3", 1, 3),
    }
