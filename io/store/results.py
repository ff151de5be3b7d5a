"""Results of analyses, as stores or as tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath, Location, same_place
from colmol.io.files.output import check_file_output, new_file, new_output
from colmol.io.store.nodes import (
    Metadata,
    Nodes,
    array_metadata,
    check_name,
    remove_unfinished_chunks,
)
from colmol.io.store.root import Root, check_output, check_replaceable, is_store
from colmol.io.store.schema import Variable
from colmol.io.store.series import rows_in_chunk

if TYPE_CHECKING:
    import xarray as xr

    from colmol.io.parallel.scheduling import Workers

ANALYSES = "analyses"


def check_result_output(path: AnyPath, overwrite: bool = False) -> None:
    """Refuse, before the work is done, a path that `write_result` would refuse."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".agg"):
        check_file_output(path, overwrite)
    elif suffix == ".zarr":
        check_output(path, overwrite)
        if is_store(path) and {"position", "checkpoint"} & Root.read(path).nodes.keys():
            raise InputError("this store holds a trajectory, which a result never replaces", path)
    else:
        raise InputError("the name of a result must end in .zarr or .csv", path)


def write_result(
    dataset: "xr.Dataset", path: AnyPath, overwrite: bool = False, workers: "Workers | None" = None
) -> None:
    """Write a store (.zarr), tables (.csv), or the aggregates of a result (.agg)."""
    from colmol.io.parallel.scheduling import Workers

    suffix = Path(path).suffix.lower()
    if suffix != ".zarr" or "position" not in dataset:
        check_result_output(path, overwrite)
    elif same_place(dataset.encoding.get("source"), path):
        raise InputError("this store holds a trajectory, which is still being read", path)
    if suffix == ".csv":
        from colmol.io.text.csv_tables import write_tables

        write_tables(dataset, path, overwrite)
    elif suffix == ".agg":
        from colmol.io.aggregate_files import write_aggregate_file

        if "aggregate" not in dataset:
            raise InputError("only the result of `aggregates` can be written as .agg", path)
        with new_file(path, overwrite) as file:
            write_aggregate_file(dataset, file)
    else:
        with new_result(path, overwrite, dataset.variables) as draft:
            (workers or Workers()).compute("writing", draft.graph, list(draft.rows), draft.rows)
            draft.complete(dataset)


class ResultDraft:
    """A store in the making. Computing the keys of `rows` in `graph` writes its lazy variables."""

    def __init__(self, folder: Location, variables: "Mapping[Any, xr.Variable]") -> None:
        from colmol.io.store.chunks import writing_tasks

        self._folder = folder
        self.lazy: dict[str, Metadata] = {}
        self.graph: dict[Any, Any] = {}
        self.rows: dict[Any, int] = {}
        for name, variable in variables.items():
            check_name(str(name))
            if variable.chunks and variable.size and variable.dtype.kind in "biuf":
                rows = min(rows_in_chunk(variable.nbytes // len(variable)), len(variable))
                like = np.broadcast_to(np.zeros((), variable.dtype), variable.shape)
                self.lazy[name] = array_metadata(Variable((), like, {}), rows)
                (folder / name).mkdir()
                graph, written = writing_tasks(folder / name, self.lazy[name], variable.data)
                self.graph |= graph
                self.rows |= written

    def complete(self, dataset: "xr.Dataset") -> None:
        """Write the other variables, and the metadata of all."""
        nodes = Nodes()
        for name, variable in _variables(dataset):
            if (metadata := self.lazy.get(name)) is None:
                nodes.add_array(name, variable._replace(values=dataset[name].values))
            else:
                remove_unfinished_chunks(self._folder / name)
                names = list(variable.dimensions)
                labelled = {"dimension_names": names, "attributes": variable.attributes}
                nodes.metadata[name] = metadata | labelled
        nodes.write(self._folder)
        Root.new(dataset.attrs, nodes.metadata).write(self._folder)


def add_analyses(nodes: Nodes, results: "Mapping[str, xr.Dataset]") -> None:
    if results:
        nodes.add_group(ANALYSES, {"labels": list(results)})
    for label, dataset in results.items():
        nodes.add_group(f"{ANALYSES}/{label}", dataset.attrs)
        for name, variable in _variables(dataset):
            nodes.add_array(
                f"{ANALYSES}/{label}/{name}", variable._replace(values=dataset[name].values)
            )


def write_analyses(
    results: "Mapping[str, xr.Dataset]",
    attributes: Mapping[str, Any],
    path: AnyPath,
    overwrite: bool,
) -> None:
    """Write a store that holds nothing but several results."""
    check_result_output(path, overwrite)
    with new_output(path, overwrite, check_replaceable) as lock:
        (folder := lock.store_draft).mkdir()
        add_analyses(nodes := Nodes(), results)
        nodes.write(folder)
        Root.new(attributes, nodes.metadata).write(folder)


def _variables(dataset: "xr.Dataset") -> Iterator[tuple[str, Variable]]:
    """Give the name, dimensions and attributes of each, without computing its values."""
    for name, variable in dataset.variables.items():
        check_name(str(name))
        attributes = {"units": "1", **variable.attrs}
        labels = [str(label) for label in dataset[name].coords if label not in dataset.dims]
        if labels and name in dataset.data_vars:
            attributes["coordinates"] = " ".join(labels)
        yield str(name), Variable(tuple(map(str, variable.dims)), np.zeros(0), attributes)


@contextmanager
def new_result(
    path: AnyPath, overwrite: bool, variables: "Mapping[Any, xr.Variable]"
) -> Iterator[ResultDraft]:
    with new_output(path, overwrite, check_replaceable) as lock:
        (folder := lock.store_draft).mkdir()
        yield ResultDraft(folder, variables)
