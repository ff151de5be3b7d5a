"""The groups of a store as Datasets. Importing this loads xarray and dask."""

import xarray as xr

from colmol.io.files.locations import AnyPath
from colmol.io.store.chunks import stored_rows
from colmol.io.store.nodes import has_our_layout, is_read_on_use
from colmol.io.store.root import checking, reading
from colmol.io.store.schema import topology_from
from colmol.io.store.snapshot import Snapshot


def open_group(path: AnyPath, group: str) -> xr.Dataset:
    """Load a group, except for its tables by frame, which are read when they are used."""
    root = (snapshot := Snapshot(path)).root
    with reading(path, "its metadata"):
        if all(map(has_our_layout, root.members(group, "array").values())):
            dataset = _as_written(snapshot, group)
        else:
            from colmol.io.store.foreign import open_copy

            dataset = open_copy(path, root, group)
        if root.from_writer and not group:
            with checking(path):
                topology_from(dataset.variables)
    dataset.encoding["source"] = str(path)
    return dataset


def _as_written(snapshot: Snapshot, group: str) -> xr.Dataset:
    root, variables, labels = snapshot.root, {}, set()
    for name, metadata in root.members(group, "array").items():
        dimensions, attributes = metadata.get("dimension_names") or (), dict(metadata["attributes"])
        labels |= {*attributes.pop("coordinates", "").split()}
        key = f"{group}/{name}" if group else name
        lazy = is_read_on_use(dimensions, metadata["shape"])
        values = stored_rows(snapshot.path, key, metadata) if lazy else snapshot.read(key)
        variables[name] = xr.Variable(dimensions, values, attributes)
    attributes = root.nodes[group]["attributes"] if group else root.attributes
    return xr.Dataset(variables, attrs=attributes).set_coords(sorted(labels & variables.keys()))
