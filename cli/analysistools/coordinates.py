"""SelectedVcf, JoinRuns, Config, Config_from_xyz and TransformVsf."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from colmol.analysis.trajectories.editing import concatenate, join, subset
from colmol.cli.analysistools.beads import Beads, selection
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.inputs import frame_index, open_coordinates, open_structure, start
from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.dl_meso.config import write_config
from colmol.io.vtf.writing import write_vcf, write_vsf
from colmol.io.xyz.trajectory import open_xyz
from colmol.io.xyz.writing import write_xyz


def write_types(
    path: Path,
    frames: xr.Dataset,
    types: Sequence[str],
    decimals: int,
    excluded: Sequence[str] = (),
) -> None:
    """Write indexed frames of some bead types, without the `excluded` molecule types."""
    select = selection("name", types)
    if excluded:
        select += f" and not {selection('molecule_type', excluded)}"
    kept = subset(frames, select, renumber=False)
    write_vcf(kept, path, decimals=decimals, indexed=True, comment="\n".join(types))


def selected(call: Call) -> None:
    if not (call["bead_types"] or call["-r"]):
        raise InputError("BEAD_TYPES is missing; name some, or give -r alone for all of them")
    beads = open_coordinates(call)
    types = beads.types_among(call["bead_types"] or [])
    if call["-r"] and not (types := [name for name in beads.types if name not in types]):
        raise InputError("-r with all of its bead types leaves nothing to copy", beads.source)
    excluded = beads.molecule_types_among(call["excluded"] or [])
    draft, xyz = call.draft(call["output"]), call["xyz"] and call.draft(call["xyz"])
    frames = _joined_if_asked(call, beads, _chosen_frames(call, beads))
    write_types(draft, frames, types, beads.decimals, excluded)
    if xyz:
        write_xyz(
            subset(frames, selection("name", types), renumber=False), xyz, decimals=beads.decimals
        )


def join_runs(call: Call) -> None:
    first = open_coordinates(call)
    second = open_coordinates(call, call["second_vcf"], call["second_vsf"])
    types = first.types_among(call["bead_types"])
    second.types_among(types)
    frames = concatenate([_chosen_frames(call, first, "1"), _chosen_frames(call, second, "2")])
    frames, decimals = _joined_if_asked(call, first, frames), max(first.decimals, second.decimals)
    write_types(call.draft(call["output"]), frames, types, decimals)


def config(call: Call) -> None:
    frame = _one_frame(call, open_coordinates(call).dataset)
    write_config(frame, call.draft("CONFIG"))
    if "present" in frame and (n_absent := int((~frame["present"].values).sum())):
        cause = f"it lacks {n_absent} beads of the structure, and so does CONFIG"
        warnings.warn(located(cause, call["vcf"]), InputWarning, stacklevel=2)


def config_from_xyz(call: Call) -> None:
    frames = open_xyz(call["xyz"])
    frames.encoding["source"] = call["xyz"]
    title = f"CONFIG from {call['xyz']}"
    write_config(_one_frame(call, frames), call.draft("CONFIG"), title=title, box_placeholders=True)


def transform_vsf(call: Call) -> None:
    _, topology = open_structure(call)
    write_vsf(topology, call.draft(call["output"]), use_default=False, typed=False)


def _chosen_frames(call: Call, beads: Beads, run: str = "") -> xr.Dataset:
    stride = 1 + (call[f"skip{run}"] or 0)
    return subset(beads.dataset, start=start(call, beads.dataset, run), stride=stride)


def _joined_if_asked(call: Call, beads: Beads, frames: xr.Dataset) -> xr.Dataset:
    return join(frames) if call["--join"] and beads.molecule_types else frames


def _one_frame(call: Call, frames: xr.Dataset) -> xr.Dataset:
    index = frame_index(call["frame"] or frames.sizes["frame"], frames, "-st")
    return frames.isel(frame=slice(index, index + 1))
