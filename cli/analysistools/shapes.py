"""GyrationAggregates and GyrationMolecules."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregate_filter import WEIGHTINGS
from colmol.analysis.aggregation.gyration import gyration
from colmol.cli.analysistools.beads import Beads, selection
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.inputs import open_agg, open_coordinates, start
from colmol.cli.analysistools.sizes import member_columns
from colmol.cli.analysistools.tables import Column, footer_of, write_table
from colmol.engine.errors import InputWarning

_RADII = ("radius", "radius_squared")
_SHAPE = ("anisotropy", "acylindricity", "asphericity")
_EIGENVALUES = ("smallest_eigenvalue", "middle_eigenvalue", "largest_eigenvalue")
_TITLES = {"radius": "Rg", "radius_squared": "Rg^2"}

# A variable of the result, and its weighting.
Quantity = tuple[str, str]


def of_aggregates(call: Call) -> None:
    beads = open_coordinates(call)
    found, options = open_agg(call, beads), _options(call, beads)
    beads.molecule_types_among([*(call["counted"] or ()), *(call["excluded"] or ())])
    draft, size_draft = call.draft(call["output"]), call["-ps"] and call.draft(call["size_output"])
    result = gyration(beads.dataset, found, **call.aggregate_choice(), **options)
    quantities = _quantities(_RADII, _SHAPE + _EIGENVALUES)
    members = result["members"].weighted(result["count"]).mean("size")
    overall = [
        *_columns(result, [("mass", "number"), ("mass", "weight")], "", "%8.3f"),
        *member_columns(members, beads.molecule_types, "%8.3f"),
        *_columns(result, quantities, "", "%8.3f"),
    ]
    by_frame = _by_frame(result, quantities, options["start"])
    write_table(draft, [call.command], by_frame, footer_of(overall))
    if size_draft:
        by_size = [
            Column("size", "%4d", result["size"]),
            *member_columns(result["members"], beads.molecule_types, "%7.3f"),
            *_columns(result, _quantities((), _RADII + _SHAPE + _EIGENVALUES), "_by_size", "%7.3f"),
            Column("aggregates", "%d", result["count"]),
        ]
        write_table(size_draft, [call.command], by_size)


def of_molecules(call: Call) -> None:
    beads = open_coordinates(call)
    types, options = beads.molecule_types_among(call["molecule_types"]), _options(call, beads)
    drafts = {name: call.draft(f"{call['output']}-{name}.txt") for name in types}
    result = gyration(beads.dataset, molecule_types=types, **options)
    for name, draft in drafts.items():
        own = result.sel(molecule_type=name)
        if not own["count"]:
            cause = f"every {name} molecule lacks the chosen beads or spans the cell, and gives NaN"
            warnings.warn(cause, InputWarning, stacklevel=2)
        columns = _by_frame(own, _quantities(["radius"], _SHAPE), options["start"])
        write_table(draft, [call.command, name], columns)


def _options(call: Call, beads: Beads) -> dict[str, Any]:
    return {
        "select": selection("name", beads.types_among(call["bead_types"])),
        "joined": bool(call["--joined"]),
        "start": start(call, beads.dataset),
        "progress": call.progress,
    }


def _quantities(weighted: Sequence[str], plain: Sequence[str]) -> list[Quantity]:
    in_all_ways = [(name, weighting) for name in weighted for weighting in WEIGHTINGS]
    return [*in_all_ways, *((name, "number") for name in plain)]


def _by_frame(result: xr.Dataset, quantities: list[Quantity], first: int) -> list[Column]:
    steps = Column("step", "%5d", np.asarray(result["frame"]) - first + 1)
    return [steps, *_columns(result, quantities, "_by_frame", "%8.5f")]


def _columns(
    result: xr.Dataset, quantities: list[Quantity], suffix: str, layout: str
) -> list[Column]:
    return [
        Column(
            f"{_TITLES.get(name, name.replace('_', ' '))}, {weighting} average",
            layout,
            result[name + suffix].sel(weighting=weighting),
        )
        for name, weighting in quantities
    ]
