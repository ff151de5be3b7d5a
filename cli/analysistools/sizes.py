"""DistrAgg."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.sizes import composition_distribution, size_distribution
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.inputs import open_agg, open_structure
from colmol.cli.analysistools.tables import Column, footer_of, legend, write_lines, write_table
from colmol.engine.errors import InputError, InputWarning
from colmol.io.aggregate_files import open_aggregate_file
from colmol.io.files.naming import ending_of

_RATIO_STEPS = 1000
_MAKE_UP = ("size", "members", "fraction")


def distributions(call: Call) -> None:
    beads, _ = open_structure(call, *_named_structure(call))
    found, types, choice = open_agg(call, beads), beads.molecule_types, call.aggregate_choice()
    counted, _, only = (
        beads.molecule_types_among(call[name] or []) for name in ("counted", "excluded", "only")
    )
    pair = counted or only or types
    if call["-c"] and len(pair) != 2:
        raise InputError(f"-c needs two molecule types, not {', '.join(pair)}; pick them with -m")
    steps = found["frame"].values + 1
    if (first := int(np.searchsorted(steps, call["first"] or 1))) == len(steps):
        raise InputError(f"-st {call['first']} is beyond its last step, {steps[-1]}", call["agg"])
    distribution, averages = (call.draft(call[f"{x}_output"]) for x in ("distribution", "average"))
    ratios = call["-c"] and call.draft(call["ratio_output"])

    result = size_distribution(found, start=first, progress=call.progress, **choice)
    # -st does not shorten the table by step.
    every_step = size_distribution(found, progress=call.progress, **choice) if first else result
    footer = footer_of(_overall(result, found, types, only))
    write_table(distribution, [call.command], _by_size(result, types), footer)
    write_table(averages, [call.command], _by_step(every_step), footer)
    if ratios:
        made_of = composition_distribution(found, start=first, progress=call.progress, **choice)
        _write_ratios(ratios, call, made_of.sel(molecule_type=pair))


def member_columns(members: xr.DataArray, types: Sequence[str], layout: str) -> list[Column]:
    return [Column(f"mean number of {x}", layout, members.sel(molecule_type=x)) for x in types]


def _named_structure(call: Call) -> list[Path]:
    """Return the .vtf file that the aggregates were found in, if that is where they came from."""
    if call["vsf"]:
        return []
    coordinates = Path(open_aggregate_file(call["agg"]).attrs.get("coordinates", ""))
    return [coordinates] if ending_of(coordinates) == "vtf" else []


def _twice(result: xr.Dataset, name: str, title: str, layout: str, *ways: str) -> list[Column]:
    """Return, for each weighting, a quantity of the molecules of -m and of the whole aggregate."""
    parts = {"-m molecules": result[name], "all": result.get(f"whole_{name}", result[name])}
    if not ways:
        return [Column(f"{title} ({part})", layout, values) for part, values in parts.items()]
    return [
        Column(f"{title} ({part}), {way} average", layout, values.sel(weighting=way))
        for way in ways
        for part, values in parts.items()
    ]


def _by_size(result: xr.Dataset, types: Sequence[str]) -> list[Column]:
    return [
        Column("size", "%4d", result["size"]),
        Column("number fraction", "%8.6f", result["fraction"].sel(weighting="number")),
        *_twice(result, "fraction", "fraction", "%8.6f", "weight", "z"),
        *_twice(result, "volume_fraction", "volume fraction", "%8.6f"),
        Column("aggregates", "%6d", result["count"]),
        *member_columns(result["members"], types, "%7.3f"),
    ]


def _by_step(result: xr.Dataset) -> list[Column]:
    result = result.isel(frame=np.flatnonzero(result["count_by_frame"]))
    return [
        Column("step", "%5d", result["frame"] + 1),
        *_twice(result, "mean_mass_by_frame", "mass", "%8.3f", "number", "weight"),
        *_twice(result, "mean_size_by_frame", "size", "%8.3f", "number", "weight"),
    ]


def _overall(
    result: xr.Dataset, found: xr.Dataset, types: Sequence[str], only: Sequence[str]
) -> list[Column]:
    columns = [
        *_twice(result, "mean_mass", "mass", "%10.3f", "number", "weight", "z"),
        *member_columns(result["mean_members"], [*types, *only], "%9.3f"),
    ]
    if only:
        # Each molecule stands for its type, so that the types weigh by their numbers.
        kinds = [kind for kind in found["molecule_type"].values.tolist() if kind in only]
        share = result["share"].sel(molecule_type=kinds).mean()
        columns.append(Column("share of the --only molecules in these aggregates", "%10.3f", share))
    return columns


def _write_ratios(path: Path, call: Call, made_of: xr.Dataset) -> None:
    sizes, rows = call["sizes"], zip(*(made_of[x].values for x in _MAKE_UP), strict=True)
    table: dict[float, dict[int, float]] = defaultdict(lambda: dict.fromkeys(sizes, 0.0))
    for size, (above, below), fraction in rows:
        if size in sizes:
            ratio = _RATIO_STEPS * above // below / _RATIO_STEPS if below else math.inf
            table[ratio][size] += fraction
    for size in sorted({*sizes} - {*made_of["size"].values.tolist()}):
        warnings.warn(f"no aggregate has the size {size}", InputWarning, stacklevel=2)
    lines = (
        " ".join([f"{ratio:10.5f}", *(f"{row[x]:7.5f}" if row[x] else f"{'?':>7}" for x in sizes)])
        for ratio, row in sorted(table.items())
    )
    titles = ["/".join(made_of["molecule_type"].values), *(f"fraction of size {x}" for x in sizes)]
    write_lines(path, [call.command, legend(titles)], lines)
