"""Results of analyses, as stores or as tables."""

from pathlib import Path
from typing import TYPE_CHECKING

from colmol.engine.errors import InputError
from colmol.io.output import check_file_output, new_file
from colmol.io.store.nodes import Nodes, check_name
from colmol.io.store.root import Root, check_output, check_replaceable
from colmol.io.store.schema import Variable
from colmol.io.text import AnyPath

if TYPE_CHECKING:
    import xarray as xr


def check_result_output(path: AnyPath, overwrite: bool = False) -> None:
    """Refuse, before the work is done, a path that `write_result` would refuse."""
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        check_file_output(path, overwrite)
    elif suffix == ".zarr":
        check_output(path, overwrite)
        if Path(path).exists() and {"position", "checkpoint"} & Root.read(path).nodes.keys():
            raise InputError("this store holds a trajectory, which a result never replaces", path)
    else:
        raise InputError("the name of a result must end in .zarr or .csv", path)


def write_result(dataset: "xr.Dataset", path: AnyPath, overwrite: bool = False) -> None:
    """Write a store (.zarr), or a table (.csv) with a row for each point of the dimensions."""
    check_result_output(path, overwrite)
    if Path(path).suffix.lower() == ".csv":
        _write_table(dataset, path, overwrite)
    else:
        _write_store(dataset, path, overwrite)


def _write_table(dataset: "xr.Dataset", path: AnyPath, overwrite: bool) -> None:
    arrays = (*dataset.data_vars.values(), *dataset.coords.values())
    by_size = sorted(arrays, key=lambda array: -array.ndim)
    dimensions = list(dict.fromkeys(name for array in by_size for name in array.dims))
    with new_file(path, overwrite) as draft:
        dataset.to_dataframe(dimensions).to_csv(draft, encoding="utf-8")


def _write_store(dataset: "xr.Dataset", path: AnyPath, overwrite: bool) -> None:
    nodes = Nodes()
    for name, variable in dataset.variables.items():
        check_name(str(name))
        attributes = {"units": "1", **variable.attrs}
        labels = [str(label) for label in dataset[name].coords if label not in dataset.dims]
        if labels and name in dataset.data_vars:
            attributes["coordinates"] = " ".join(labels)
        dimensions = tuple(map(str, variable.dims))
        nodes.add_array(str(name), Variable(dimensions, variable.values, attributes))
    with new_file(path, overwrite, check_replaceable) as draft:
        draft.mkdir()
        nodes.write(draft)
        Root.new(dataset.attrs, nodes.metadata).write(draft)
