"""A result as CSV tables."""

import re
from collections.abc import Hashable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import xarray as xr

from colmol.io.files.locations import AnyPath, locate
from colmol.io.files.output import new_file

_ROWS_AT_ONCE = 200_000
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")


def write_tables(dataset: xr.Dataset, path: AnyPath, overwrite: bool) -> None:
    """Write a row for each point of the first variable's dimensions.

    Variables that do not fit into that table go into further ones, `<name>_<dimensions>.csv`.
    """
    paths = [path, *further_tables(dataset, path)]
    with ExitStack() as files:
        for target, (dimensions, names) in zip(paths, _tables(dataset).items(), strict=True):
            draft = files.enter_context(new_file(target, overwrite))
            _write(dataset[names] if names else dataset, dimensions, draft)


def further_tables(dataset: xr.Dataset, path: AnyPath) -> dict[str, list[str]]:
    """Return the tables that `write_tables` puts beside the named one, with their variables."""
    place = locate(path)
    return {
        str(place.with_name("_".join(map(str, (place.stem, *dimensions))) + place.suffix)): [
            *map(str, names)
        ]
        for dimensions, names in list(_tables(dataset).items())[1:]
    }


def _tables(dataset: xr.Dataset) -> dict[tuple[Hashable, ...], list[Hashable]]:
    shapes = list(dict.fromkeys(array.dims for array in dataset.data_vars.values()))
    tables: dict[tuple[Hashable, ...], list[Hashable]] = {}
    widest = [own for own in shapes if not any({*own} < {*other} for other in shapes)]
    for name, array in dataset.data_vars.items():
        home = next(shape for shape in widest if {*array.dims} <= {*shape})
        tables.setdefault(home, []).append(name)
    return tables or {tuple(dataset.dims): []}


def _write(table: xr.Dataset, dimensions: tuple[Hashable, ...], path: Path) -> None:
    if not dimensions:
        row = _without_formulas(table.expand_dims("row").to_dataframe())
        row.to_csv(path, index=False, encoding="utf-8")
        return
    first, length = dimensions[0], table.sizes[dimensions[0]]
    table = table.assign_coords({first: table[first]})
    width = 1
    for dimension in dimensions[1:]:
        width *= max(1, table.sizes[dimension])
    step = max(1, _ROWS_AT_ONCE // width)
    with path.open("w", encoding="utf-8", newline="") as stream:
        for start in range(0, max(length, 1), step):
            rows = table.isel({first: slice(start, start + step)}).to_dataframe(dimensions)
            rows = _without_formulas(rows.reset_index(allow_duplicates=True))
            rows.to_csv(stream, header=not start, index=False)


def _without_formulas(rows: Any) -> Any:
    """Put an apostrophe before any text of a data frame that a spreadsheet would evaluate."""
    for name in rows.select_dtypes(include=["object", "string"]):
        if changes := {x: _as_text(x) for x in rows[name].unique() if _as_text(x) is not x}:
            rows[name] = rows[name].replace(changes)
    return rows.rename(columns=_as_text)


def _as_text(value: Hashable) -> Hashable:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
