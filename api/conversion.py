"""Trajectories from one format to another."""

import re
from pathlib import Path

import xarray as xr

from colmol.engine.errors import InputError
from colmol.io.archive import write_archive
from colmol.io.blocks import read_blocks
from colmol.io.output import check_file_output, new_file
from colmol.io.store import StoreWriter, names_store
from colmol.io.store.root import check_replaceable
from colmol.io.store.schema import BY_FRAME, topology_from
from colmol.io.text import AnyPath
from colmol.io.tinker.box import warn_of_lost_shape
from colmol.io.trajectory import open_trajectory, select_frames

_BYTES_IN_COMMIT = 32_000_000


def convert(
    source: AnyPath,
    target: AnyPath,
    *,
    key: AnyPath | None = None,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    overwrite: bool = False,
) -> int:
    """Copy the atoms and frames of a trajectory, a few at a time; return the number of frames.

    `target` is a store (.zarr), a Tinker archive (.arc), or a Tinker .xyz file, which takes the
    last of the selected frames. It appears only when it is complete.
    """
    known = re.fullmatch(r"\.(zarr|arc|xyz)(_[0-9]+)?", Path(target).suffix.lower())
    if known is None:
        raise InputError("the name of the target must end in .zarr, .arc or .xyz", target)
    if Path(source).resolve() == Path(target).resolve():
        raise InputError("the source and the target are the same", target)
    to_store = known[1] == "zarr"
    with new_file(target, overwrite, check_replaceable if to_store else check_file_output) as draft:
        frames = select_frames(open_trajectory(source, key=key), start, stop, stride)
        if known[1] == "xyz":
            frames = frames.isel(frame=[-1])
        (_write_store if to_store else write_archive)(frames, draft)
    if names_store(source) and not to_store:
        warn_of_lost_shape(frames.attrs.get("cell_shape", ""), target)
    return frames.sizes["frame"]


def _write_store(trajectory: xr.Dataset, path: AnyPath) -> None:
    with StoreWriter.create(
        path,
        topology_from(trajectory.variables),
        cell_shape=trajectory.attrs.get("cell_shape", "triclinic"),
        model=None,
        attributes={"source": trajectory.encoding["source"]},
    ) as writer:
        for block in read_blocks(trajectory, [name for name in BY_FRAME if name in trajectory]):
            for frame in zip(*block.values(), strict=True):
                writer.add_frame(dict(zip(block, frame, strict=True)))
            if writer.pending_bytes > _BYTES_IN_COMMIT:
                writer.commit()
        writer.commit()
