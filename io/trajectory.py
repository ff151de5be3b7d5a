"""Trajectories of every format, as one kind of lazy Dataset."""

import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.topology import Topology
from colmol.io.store import names_store, open_store, read_system
from colmol.io.store.schema import BY_FRAME, fixed_variables
from colmol.io.text import AnyPath

Trajectory = xr.Dataset | AnyPath


def open_trajectory(
    path: AnyPath, *, key: AnyPath | None = None, structure: AnyPath | None = None
) -> xr.Dataset:
    """Open a store, or a Tinker .arc or .xyz file; frames are read only when they are used.

    The Dataset has `position(frame, atom, xyz)` and `cell(frame, axis, xyz)` in Å, columns by atom
    such as `name`, `mass` and `molecule`, and `step` and `time` where the file knows them.
    `key` is a Tinker key file. `structure` is a file whose atoms and bonds are used instead.
    """
    if key is not None and all(map(names_store, (path, structure or path))):
        raise InputError("a store needs no key file", path)
    if names_store(path):
        dataset = open_store(path)
    else:
        from colmol.io.archive import open_archive

        dataset = open_archive(path, key)
    if "position" not in dataset:
        raise InputError("this store holds no frames", path)
    if structure is not None:
        topology = _topology_of(structure, key)
        if topology.n_atoms != dataset.sizes["atom"]:
            counts = f"{topology.n_atoms} atoms, but {path} has {dataset.sizes['atom']}"
            raise InputError(f"it has {counts}", structure)
        dataset = dataset.drop_dims("bond").assign(fixed_variables(topology))
    dataset.encoding["source"] = str(path)
    return dataset


def select_frames(
    trajectory: Trajectory, start: int | None = None, stop: int | None = None, stride: int = 1
) -> xr.Dataset:
    """Slice a trajectory as a list is sliced; the coordinate `frame` keeps the old numbers."""
    dataset = trajectory if isinstance(trajectory, xr.Dataset) else open_trajectory(trajectory)
    for name in ("position", "cell"):
        wanted = ("frame", *BY_FRAME[name].dimensions)
        if name not in dataset or set(dataset[name].dims) - {"frame"} != set(wanted[1:]):
            raise InputError(f"a trajectory needs the variable {name}({', '.join(wanted)})")
    if dataset.sizes["xyz"] != 3 or dataset.sizes["axis"] != 3:
        raise InputError("a trajectory needs all three of xyz and of axis")
    if "frame" not in dataset.position.dims:
        dataset = dataset.assign(position=dataset.position.expand_dims("frame"))
    n_frames = dataset.sizes["frame"]
    if stride < 1:
        raise InputError(f"stride={stride} must be at least 1")
    if not range(n_frames)[start:stop]:
        raise InputError(f"start={start} and stop={stop} select none of the {n_frames} frames")
    if "frame" not in dataset.coords:
        dataset = dataset.assign_coords(frame=("frame", range(n_frames), {"units": "1"}))
    return dataset.isel(frame=slice(start, stop, stride))


def _topology_of(path: AnyPath, key: AnyPath | None) -> Topology:
    from colmol.io.tinker import load_system

    return (read_system(path) if names_store(path) else load_system(path, key)).topology
