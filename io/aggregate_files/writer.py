"""Aggregate labels as an .agg file of AnalysisTools 2."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError
from colmol.io.aggregate_files.command import command_for
from colmol.io.files.locations import AnyPath
from colmol.io.kernels.counted_lists import format_lists

_BYTES_AT_ONCE = 32 << 20


def write_aggregate_file(result: xr.Dataset, path: AnyPath, *, command: str | None = None) -> None:
    """Write a Dataset like that of `open_aggregate_file` in the layout of version 2.

    `command` heads the file, after the blank that version 2 puts there. Without it, one is made
    from the attributes `settings` and `source`.
    """
    if "aggregate" not in result or "molecule_id" not in result.variables:
        raise InputError("an .agg file needs aggregate(frame, molecule) and molecule_id(molecule)")
    if "frame" not in result.dims:
        result = result.expand_dims("frame")
    names = [name for name in ("aggregate", "monomer_aggregate") if name in result]
    labels = result[names].reset_coords(drop=True)
    labels = labels.transpose("frame", "monomer", ..., missing_dims="ignore")
    ids = result["molecule_id"].to_numpy()
    beads = result["monomer"].to_numpy() if "monomer_aggregate" in result else ids[:0]
    by_id, by_bead = np.argsort(ids), np.argsort(beads)
    ids, beads = ids[by_id], beads[by_bead]
    heading = " ".join((command or command_for(result.attrs, Path(path))).split())
    step = 0
    with Path(path).open("wb") as stream:
        stream.write(f" {heading}\n".encode(errors="replace"))
        for block in _blocks(labels):
            steps = (block["frame"].to_numpy() + 1).tolist()
            shape = (len(steps), 0, 1)
            nearby = block["monomer_aggregate"].to_numpy() if len(beads) else np.empty(shape, int)
            rows = zip(steps, block["aggregate"].to_numpy(), nearby, strict=True)
            for step, aggregate, places in rows:
                stream.write(_step_text(step, ids, aggregate[by_id], beads, places[by_bead]))
        stream.write(f"\nLast Step: {step}\n".encode())


def _blocks(labels: xr.Dataset) -> Iterator[xr.Dataset]:
    """Compute a few whole chunks at a time, so that no large one is computed twice."""
    n_frames = labels.sizes["frame"]
    labels = labels.assign_coords(frame=labels["frame"].to_numpy())
    enough = _BYTES_AT_ONCE * n_frames // max(labels.nbytes, 1)
    # The largest variable has the shortest chunks; one chunk of another may hold every frame.
    largest, start = max(labels.data_vars.values(), key=lambda variable: variable.nbytes), 0
    for stop in np.cumsum(largest.chunksizes.get("frame", (n_frames,))).tolist():
        if stop - start >= enough or stop == n_frames:
            yield labels.isel(frame=slice(start, stop)).compute()
            start = stop


def _step_text(
    step: int, ids: Integers, aggregate: Integers, beads: Integers, places: Integers
) -> bytes:
    """Each aggregate, in the order of the lowest ids, has a list of molecules and one of beads."""
    listed = aggregate >= 0
    labels, first, index = np.unique(aggregate[listed], return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first))
    bead, place = np.nonzero(np.isin(places, labels))
    bead_rank = rank[np.searchsorted(labels, places[bead, place])]
    owner = np.concatenate([2 * rank[index], 2 * bead_rank + 1])
    numbers = np.concatenate([ids[listed], beads[bead]])[np.argsort(owner, kind="stable")]
    counts = np.bincount(owner, minlength=2 * len(labels))
    lists = format_lists(counts.astype(np.int32), numbers.astype(np.int32))
    return f"\nStep: {step}\n{len(labels)}\n\n".encode() + lists
