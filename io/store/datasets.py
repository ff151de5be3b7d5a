"""The groups of a store as Datasets. Importing this loads xarray, zarr and dask."""

from dataclasses import dataclass
from typing import Any, cast

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.io.store.chunks import stored_rows
from colmol.io.store.nodes import Metadata, chunk_shape, has_our_layout
from colmol.io.store.root import reading
from colmol.io.store.schema import plain_array
from colmol.io.store.snapshot import Snapshot
from colmol.io.text import AnyPath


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


def _lazy_frames(array: _StoredArray, metadata: Metadata) -> Any:
    if has_our_layout(metadata):
        return stored_rows(array.path, array.name, metadata)
    return dask.array.from_array(  # type: ignore[no-untyped-call]
        array,
        chunks=(chunk_shape(metadata)[0], *array.shape[1:]),
        name=False,
        meta=np.empty((0,) * array.ndim, array.dtype),
    )


def open_group(path: AnyPath, group: str) -> xr.Dataset:
    """Load a group, except for its tables by frame, which are read when they are used."""
    snapshot = Snapshot(path)
    with reading(path, "its metadata"):
        stored = xr.open_dataset(
            cast(Any, snapshot.files),
            engine="zarr",
            group=group or None,
            consolidated=True,
            cache=False,
        )
    variables = {}
    for name, variable in stored.variables.items():
        array = _StoredArray(path, str(name), variable)
        if variable.ndim > 1 and variable.dims[0] == "frame":
            values = _lazy_frames(array, snapshot.root.nodes[str(name)])
        else:
            values = array[...]
        variables[name] = xr.Variable(variable.dims, values, variable.attrs)
    dataset = xr.Dataset(variables, attrs=stored.attrs).set_coords(list(stored.coords))
    dataset.encoding["source"] = str(path)
    return dataset
