"""The groups of a store as Datasets. Importing this loads xarray and dask."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.io.locations import AnyPath
from colmol.io.store.chunks import stored_array, stored_rows
from colmol.io.store.nodes import has_our_layout
from colmol.io.store.root import Root, reading
from colmol.io.store.schema import plain_array


@dataclass(frozen=True)
class _StoredArray:
    """An array that any process can read parts of, and that says so if they are damaged."""

    path: AnyPath
    name: str
    variable: xr.Variable

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variable.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return cast("np.dtype[Any]", self.variable.dtype)

    @property
    def ndim(self) -> int:
        return self.variable.ndim

    def __getitem__(self, key: Any) -> NDArray[Any]:
        with reading(self.path, self.name):
            return plain_array(self.variable[key].values)


def open_group(path: AnyPath, group: str) -> xr.Dataset:
    """Load a group, except for its tables by frame, which are read when they are used."""
    root = Root.read(path)
    with reading(path, "its metadata"):
        arrays = root.members(group, "array")
        ours = all(map(has_our_layout, arrays.values()))
        dataset = _as_written(path, group, root) if ours else _through_xarray(path, group)
    dataset.encoding["source"] = str(path)
    return dataset


def _is_lazy(dimensions: Sequence[Hashable], shape: Sequence[int]) -> bool:
    return len(dimensions) > 1 and dimensions[0] == "frame" and all(shape)


def _as_written(path: AnyPath, group: str, root: Root) -> xr.Dataset:
    variables, labels = {}, set()
    for name, metadata in root.members(group, "array").items():
        dimensions, attributes = metadata.get("dimension_names") or (), dict(metadata["attributes"])
        labels |= {*attributes.pop("coordinates", "").split()}
        read = stored_rows if _is_lazy(dimensions, metadata["shape"]) else stored_array
        values = read(path, f"{group}/{name}" if group else name, metadata)
        variables[name] = xr.Variable(dimensions, values, attributes)
    attributes = root.nodes[group]["attributes"] if group else root.attributes
    return xr.Dataset(variables, attrs=attributes).set_coords(sorted(labels & variables.keys()))


def _through_xarray(path: AnyPath, group: str) -> xr.Dataset:
    """Open a copy that another program has packed in its own way."""
    from colmol.io.store.snapshot import Snapshot

    snapshot = Snapshot(path)
    files = cast(Any, snapshot.files)
    stored = xr.open_dataset(
        files, engine="zarr", group=group or None, consolidated=True, cache=False
    )
    variables = {}
    for name, variable in stored.variables.items():
        array = _StoredArray(path, str(name), variable)
        if _is_lazy(variable.dims, variable.shape):
            values = dask.array.from_array(  # type: ignore[no-untyped-call]
                array,
                chunks=(variable.encoding["chunks"][0], *array.shape[1:]),
                name=False,
                meta=np.empty((0,) * array.ndim, array.dtype),
            )
        else:
            values = array[...]
        variables[name] = xr.Variable(variable.dims, values, variable.attrs)
    return xr.Dataset(variables, attrs=stored.attrs).set_coords(list(stored.coords))
