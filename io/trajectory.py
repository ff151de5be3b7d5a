"""Trajectories of every format, as one kind of lazy Dataset."""

import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.formats import Source
from colmol.io.frames import NoFrames, is_reduced, trajectory_from
from colmol.io.recognition import format_of
from colmol.io.store.schema import BY_FRAME, TOPOLOGY, topology_from

Trajectory = xr.Dataset | AnyPath
_STRUCTURE_FLAG = "--structure-format"


def open_trajectory(
    path: AnyPath, *, key: AnyPath | None = None, structure: AnyPath | None = None
) -> xr.Dataset:
    """Open the frames of a store, or of a file in any format that `info` knows.

    Parameters
    ----------
    path : str or path-like
        The store or the file, which may be compressed with gzip, bzip2 or xz. Its content and its
        name show its format, unless `with_format` tells it.
    key : str or path-like, optional
        The key file of a Tinker file.
    structure : str or path-like, optional
        A file whose atoms and bonds are used instead of the trajectory's own.

    Returns
    -------
    xarray.Dataset
        A lazy Dataset, whose frames are read when they are used. It has
        ``position(frame, atom, xyz)`` and ``cell(frame, axis, xyz)``, in Å or in the file's own
        units; columns by atom such as `name`, `mass` and `molecule`; and `step` and `time` where
        the file knows them. If frames lack some atoms, ``present(frame, atom)`` says which they
        have.

    Raises
    ------
    InputError
        If there are no frames, or `structure` has another number of atoms.
    """
    format = format_of(path, key)
    if format.open is None:
        raise NoFrames(f"{format.title} holds no frames", path)
    check_key(key, path, structure)
    topology = kind = None
    if structure is not None:
        topology, kind = read_structure(structure, key), format_of(structure, key).name
    dataset = format.open(Source(path, key, topology, structure, kind))
    if "position" not in dataset:
        raise InputError("this store holds no frames", path)
    if topology is not None:
        dataset = with_structure(dataset, topology, structure, path)
    dataset.encoding |= {"source": str(path), "format": format.name}
    return dataset


def read_structure(path: AnyPath, key: AnyPath | None = None) -> Topology:
    """Return the atoms, bonds and molecules of a file in any format that has them."""
    format, source = format_of(path, key, _STRUCTURE_FLAG), Source(path, key)
    if format.read_structure is not None:
        return format.read_structure(source)
    if format.open is None or format.nameless:
        raise InputError(f"{format.title} holds no atoms", path)
    return topology_from(format.open(source).variables)


def with_structure(
    dataset: xr.Dataset, topology: Topology, structure: AnyPath | None, name: AnyPath
) -> xr.Dataset:
    """Replace the atoms and bonds of the trajectory `name` by those of the file `structure`."""
    if topology.n_atoms != dataset.sizes["atom"]:
        counts = f"{topology.n_atoms} atoms, but {name} has {dataset.sizes['atom']}"
        raise InputError(f"it has {counts}", structure)
    atoms = trajectory_from(topology, {}, reduced=is_reduced(dataset))
    columns = {column: atoms.variables[column] for column in TOPOLOGY if column in atoms}
    return dataset.drop_vars(TOPOLOGY, errors="ignore").assign(columns)


def check_key(key: AnyPath | None, path: AnyPath, structure: AnyPath | None = None) -> None:
    """Refuse a key file that neither of the files has a use for."""
    if key is not None and all(
        format_of(x, key, _STRUCTURE_FLAG if x is structure else "--input-format").name != "tinker"
        for x in (path, structure or path)
    ):
        raise InputError(f"{format_of(path).title} needs no key file", path)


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
    return sliced(dataset, start, stop, stride)


def sliced(dataset: xr.Dataset, start: int | None, stop: int | None, stride: int) -> xr.Dataset:
    """Do what `select_frames` does, to a trajectory or to a result."""
    n_frames = dataset.sizes["frame"]
    if stride < 1:
        raise InputError(f"stride={stride} must be at least 1")
    if not range(n_frames)[start:stop]:
        raise InputError(f"start={start} and stop={stop} select none of the {n_frames} frames")
    if "frame" not in dataset.coords:
        dataset = dataset.assign_coords(frame=("frame", range(n_frames), {"units": "1"}))
    return dataset.isel(frame=slice(start, stop, stride))
