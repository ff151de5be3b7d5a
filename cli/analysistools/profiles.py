"""DensityAggregates, DensityMolecules, PotentialAggregates and PairCorrel."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.density_profiles import density_profile
from colmol.analysis.aggregation.potential_profiles import potential_profile
from colmol.analysis.aggregation.sizes import size_distribution
from colmol.analysis.particles.geometry import half_width
from colmol.analysis.particles.molecules import Molecules
from colmol.analysis.structure.rdf import rdf
from colmol.cli.analysistools.beads import Beads, places, selection
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.grammar import FROM_ONE
from colmol.cli.analysistools.inputs import open_agg, open_coordinates, seen_frames, start
from colmol.cli.analysistools.tables import (
    Column,
    distance_column,
    write_lines,
    write_table,
)
from colmol.engine.errors import InputError, InputWarning, located

_PROFILES = {
    "density": "density",
    "density_sample_error": "error",
    "number": "number",
    "number_sample_error": "error",
}
_PROFILE_NOTE = "means in each shell, with their standard errors"
_CENTRE_OF_MASS = "x"


def aggregate_densities(call: Call) -> None:
    beads = open_coordinates(call)
    found, counted = open_agg(call, beads), beads.molecule_types_among(call["counted"])
    select = selection("name", beads.types)
    if excluded := beads.molecule_types_among(call["excluded"] or []):
        select += f" and not {selection('molecule_type', excluded)}"
    drafts = {size: call.draft(f"{call['output']}{size}.rho") for size in sorted({*call["sizes"]})}
    choice = {"sizes": call["sizes"], "size_by": call["counted"]}
    options: dict[str, Any] = _binning(call, beads.dataset) | {"joined": bool(call["--joined"])}
    result = density_profile(beads.dataset, found, select=select, **choice, **options)
    members = size_distribution(found.sel(frame=slice(options["start"], None)), **choice)["members"]
    for size, draft in drafts.items():
        if size not in result["size"]:
            _write_absent(draft, call, size, counted)
            continue
        own, others = result.sel(size=size), members.sel(size=size).drop_sel(molecule_type=counted)
        footer = _footer(size, counted, int(own["count"]), f" and {float(others.sum()):.2f} others")
        write_table(draft, [call.command, _PROFILE_NOTE], _densities(own, call, beads), [footer])


def molecule_densities(call: Call) -> None:
    beads = open_coordinates(call)
    types, frames = beads.molecule_types_among(call["molecule_types"]), seen_frames(beads)
    centre = {
        name: places(Molecules.of(frames, name), [number])[0]
        for name, number in _central_beads(call["centres"] or [], beads, types).items()
    }
    drafts = {name: call.draft(f"{call['output']}{name}.rho") for name in types}
    options: dict[str, Any] = _binning(call, frames) | {"joined": bool(call["--joined"])}
    result = density_profile(frames, molecule_types=types, centre=centre, **options)
    for name, draft in drafts.items():
        if name not in result["molecule_type"]:
            raise InputError(f"every {name} molecule is absent, or spans the cell")
        columns = _densities(result.sel(molecule_type=name), call, beads)
        write_table(draft, [call.command, _PROFILE_NOTE], columns)


def potentials(call: Call) -> None:
    beads = open_coordinates(call)
    found, counted = open_agg(call, beads), beads.molecule_types_among(call["counted"])
    if beads.dataset["charge"].values[~beads.first_frame].any():
        cause = "it lacks some charged beads, so the potential is that of the others alone"
        warnings.warn(located(cause, beads.source), InputWarning, stacklevel=2)
    stem = call["output"] + "".join(counted)
    drafts = {size: call.draft(f"{stem}_{size}.txt") for size in sorted({*call["sizes"]})}
    result = potential_profile(
        beads.dataset,
        found,
        bin_width=call["width"],
        sizes=call["sizes"],
        size_by=call["counted"],
        select=selection("name", beads.types),
        joined=bool(call["--joined"]),
        start=start(call, beads.dataset),
        progress=call.progress,
    )
    for size, draft in drafts.items():
        if size not in result["size"]:
            _write_absent(draft, call, size, counted)
            continue
        own = result.sel(size=size)
        radii = distance_column(own["r"], 2 * call["width"], 2)
        columns = [radii, Column("potential in kT/e", "%20.15f", own["potential"])]
        write_table(draft, [call.command], columns, [_footer(size, counted, int(own["count"]))])


def pair_correlations(call: Call) -> None:
    beads = open_coordinates(call)
    types, draft = beads.types_among(call["bead_types"]), call.draft(call["output"])
    pairs = {f"{a}:{b}": (a, b) for a, b in itertools.combinations_with_replacement(types, 2)}
    # The only bead of its type has no g(r) with its like, and gets a column of NaN.
    possible = [pair for pair, (a, b) in pairs.items() if a != b or beads.count(a) > 1]
    result = rdf(beads.dataset, possible or list(pairs), **_binning(call, beads.dataset))
    g = result["g"].reindex(pair=list(pairs))
    columns = [Column(f"g of {a}-{b}", "%10.6f", g.sel(pair=x)) for x, (a, b) in pairs.items()]
    write_table(draft, [call.command], [distance_column(g["r"], call["width"], 5, 8), *columns])


def _binning(call: Call, frames: xr.Dataset) -> dict[str, Any]:
    """Bins reach to half the shortest edge that the box has in the chosen frames."""
    cells = frames["cell"].values[(first := start(call, frames)) :]
    if not (tightest := cells[np.linalg.norm(cells, axis=2).min(axis=1).argmin()]).any():
        raise InputError("there is no pbc line to give the box", call["vcf"])
    return {
        "bin_width": call["width"],
        "r_max": half_width(tightest),
        "smooth": call["bins"] or 1,
        "start": first,
        "progress": call.progress,
    }


def _central_beads(words: Sequence[str], beads: Beads, types: list[str]) -> dict[str, int]:
    """Read -c: pairs of a molecule type and a bead, or a bead for each of the `types`."""
    numbers = all(word == _CENTRE_OF_MASS or word.isdigit() for word in words)
    paired = len(words) % 2 == 0 and {*words[::2]} <= {*beads.molecule_types}
    if numbers and not paired and len(words) == len(types):
        given = dict(zip(types, words, strict=True))
    elif paired or (not numbers and len(words) % 2 == 0):
        beads.molecule_types_among(words[::2])
        given = dict(zip(words[::2], words[1::2], strict=True))
    else:
        either = f"a bead or x for each of {', '.join(types)}"
        raise InputError(f"-c takes pairs of a molecule type and a bead, or {either}")
    given = {name: word for name, word in given.items() if word != _CENTRE_OF_MASS}
    for word in given.values():
        if FROM_ONE.read(word) is None:
            raise InputError(f"a bead of -c must be x or {FROM_ONE.wanted}, not '{word}'")
    return {name: int(word) for name, word in given.items() if name in types}


def _densities(profile: xr.Dataset, call: Call, beads: Beads) -> list[Column]:
    profile = profile[list(_PROFILES)].reindex(bead=beads.types, fill_value=0.0)
    return [
        distance_column(profile["r"], call["width"], 2),
        *(
            Column(f"{name} {title}", "%10.6f", profile[variable].sel(bead=name))
            for name in beads.types
            for variable, title in _PROFILES.items()
        ),
    ]


def _footer(size: int, counted: Sequence[str], count: int, others: str = "") -> str:
    return f"{size} molecules of {', '.join(counted)}{others} (mean of {count} aggregates)"


def _write_absent(path: Path, call: Call, size: int, counted: Sequence[str]) -> None:
    """A size that never occurs gets a file without rows, so that no older one passes for it."""
    write_lines(path, [call.command], [], [_footer(size, counted, 0)])
