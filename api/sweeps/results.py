"""The records of a sweep's runs, as one Dataset."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from colmol.io.store import open_analyses
from colmol.runs.options import OPTIONS
from colmol.sweeps.points import Point, Record

# As stores spell them.
_UNITS = {
    name: each.unit.replace("²", "^2").replace("³", "^3")
    for name, each in OPTIONS.items()
    if each.unit not in ("", "dimensionless")
}


def dimension_of(parameter: str) -> str:
    """`nppt(2)` is `nppt_2`."""
    return re.sub(r"\W+", "_", parameter).strip("_")


def gathered(
    axes: Mapping[str, Sequence[Any]], points: Sequence[Point], records: Sequence[Record]
) -> xr.Dataset:
    """The points go through the `axes` with the last one fastest."""
    coordinates = {
        dimension_of(name): xr.Variable(
            dimension_of(name), list(x), {"units": _UNITS.get(name, "1")}
        )
        for name, x in axes.items()
    }
    sizes = {name: len(x) for name, x in coordinates.items()}
    columns: dict[str, list[Any]] = {
        "status": [record["status"] for record in records],
        "message": [record.get("message", "") for record in records],
        "seed": [point.seed for point in points],
        "store": [f"{x.store.parent.name}/{x.store.name}" * x.store.is_dir() for x in points],
    }
    variables = {
        name: xr.Variable(list(sizes), np.reshape(x, list(sizes.values())), {"units": "1"})
        for name, x in columns.items()
    }
    taken = {*sizes, *columns}
    runs = [_variables(point, record, taken) for point, record in zip(points, records, strict=True)]
    left_out, lengths = [], dict(sizes)
    for name in dict.fromkeys(name for each in runs for name in each):
        found = {number: each[name] for number, each in enumerate(runs) if name in each}
        first = next(iter(found.values()))
        if len({_layout(x) for x in found.values()}) > 1 or any(
            lengths.setdefault(str(along), n) != n for along, n in first.sizes.items()
        ):
            left_out.append(name)
        elif name not in first.dims:
            variables[name] = _stacked(found, sizes)
        elif all(first.equals(x) for x in found.values()):  # type: ignore[no-untyped-call]
            coordinates[name] = first
        else:
            variables[f"{name}_by_run"] = _stacked(found, sizes)
    return xr.Dataset(variables, coordinates, {"left_out": left_out})


def _variables(point: Point, record: Record, taken: set[str]) -> dict[str, xr.Variable]:
    def free(name: str) -> str:
        return f"mean_{name}" if {name, name.removesuffix("_error")} & taken else name

    found = {
        free(name): xr.Variable(list(map(free, dimensions)), np.array(data), {"units": units})
        for name, (dimensions, data, units) in record.get("values", {}).items()
    }
    for label, result in open_analyses(point.store).items() if record.get("analyses") else ():
        for name, variable in result.variables.items():
            dimensions = [free(f"{label}_{along}") for along in variable.dims]
            units = {"units": variable.attrs.get("units", "1")}
            own = free(f"{label}_{name}")
            found[f"analysis_{own}" if own in found else own] = xr.Variable(
                dimensions, variable.values, units
            )
    return found


def _layout(variable: xr.Variable) -> tuple[object, ...]:
    return variable.dims, variable.shape, variable.attrs["units"], variable.dtype.kind in "UO"


def _stacked(found: Mapping[int, xr.Variable], sizes: Mapping[str, int]) -> xr.Variable:
    """Runs that lack a variable get NaN, or empty text."""
    first = next(iter(found.values()))
    missing = np.full(first.shape, "" if first.dtype.kind in "UO" else np.nan)
    numbers = range(int(np.prod(list(sizes.values()))))
    data = np.stack([found[k].values if k in found else missing for k in numbers])
    shape = (*sizes.values(), *first.shape)
    return xr.Variable((*sizes, *first.dims), data.reshape(shape), first.attrs)
