"""Finding and opening what a utility reads: structure, coordinates and aggregates."""

from pathlib import Path

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregates import open_aggregates, unlisted
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.trajectories.editing import subset
from colmol.cli.analysistools.beads import Beads, selection
from colmol.cli.analysistools.call import Call
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.naming import unpacked_name
from colmol.io.recognition import format_of
from colmol.io.store.schema import fixed_variables
from colmol.io.text.lines import existing
from colmol.io.trajectory import open_trajectory, read_structure

_USUAL_STRUCTURE = "traject.vsf"


def open_coordinates(call: Call, path: str | None = None, structure: str | None = None) -> Beads:
    """Open the utility's coordinate file, or else the one at `path`."""
    path, structure = path or call["vcf"], structure or call["vsf"]
    if not Path(path).exists():
        raise InputError("there is no such file", path)
    if structure is None and format_of(path).name == "vcf":
        beside = unpacked_name(path).with_suffix(".vsf"), Path(path).with_name(_USUAL_STRUCTURE)
        structure = _find_structure(*beside)
    _note_structure(call, structure or path)
    frames = open_trajectory(path, structure=structure)
    everywhere = np.ones(frames.sizes["atom"], bool)
    first = frames["present"][0].values if "present" in frames else everywhere
    return _described(call, Beads(frames, first, path))


def open_structure(call: Call, *candidates: Path) -> tuple[Beads, Topology]:
    """Open the structure alone. `candidates` are tried if there is neither -i nor traject.vsf."""
    path = call["vsf"] or _find_structure(*candidates)
    _note_structure(call, path)
    topology = read_structure(path)
    beads = Beads(xr.Dataset(fixed_variables(topology)), np.ones(topology.n_atoms, bool), path)
    return _described(call, beads), topology


def open_agg(call: Call, beads: Beads) -> xr.Dataset:
    """Open the utility's .agg file, which must list all the molecules of a type or none."""
    found = open_aggregates(call["agg"], structure=beads.dataset)
    seen = np.isin(found["molecule"], by_atom(beads.dataset, "molecule")[beads.first_frame])
    if cause := unlisted(found, seen):
        raise InputError(f"{cause}; it does not belong to {beads.source}", call["agg"])
    return found


def seen_frames(beads: Beads) -> xr.Dataset:
    """Return the frames without the unseen types, which take no place in a molecule either."""
    return subset(beads.dataset, selection("name", beads.types))


def start(call: Call, frames: xr.Dataset, run: str = "") -> int:
    """Return the index of the frame that -st names."""
    return frame_index(call[f"first{run}"] or 1, frames, f"-st{run}")


def frame_index(number: int, frames: xr.Dataset, flag: str) -> int:
    if number > (n_frames := frames.sizes["frame"]):
        cause = f"{flag} {number} is beyond its {n_frames} frames"
        raise InputError(cause, frames.encoding.get("source"))
    return number - 1


def _find_structure(*candidates: Path) -> str:
    for path in (Path(_USUAL_STRUCTURE), *candidates):
        if found := existing(path):
            return str(found)
    raise InputError("there is no such file; name the structure with -i", _USUAL_STRUCTURE)


def _note_structure(call: Call, path: str) -> None:
    call.inputs += [Path(path), Path(path).parent / "FIELD"]


def _described(call: Call, beads: Beads) -> Beads:
    if call["-v"] or call["-V"]:
        call.say("\n".join(beads.describe(each_molecule=bool(call["-V"]))))
    return beads
