"""One series of numbers, from a table in a text file or from a store."""

import re
from array import array

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.locations import AnyPath
from colmol.io.store import names_store, open_store, open_thermo
from colmol.io.store.root import Root
from colmol.io.text import Lines, has_decimal_comma, open_lines, to_real

# A comma is outside quotes if an even number of them follow it.
_COMMA = re.compile(r',(?=[^"]*(?:"[^"]*"[^"]*)*$)')


def read_series(path: AnyPath, column: int | str | None) -> tuple[Floats, str]:
    """Return a column's values and their units. Its number counts from 1."""
    if not names_store(path):
        with open_lines(path) as lines:
            return _read_column(lines, 1 if column is None else column), "1"
    groups = [open_store(path), *([open_thermo(path)] if Root.read(path).from_writer else [])]
    series = {
        str(name): values
        for group in groups
        for name, values in group.data_vars.items()
        if values.dims in (("frame",), ("sample",))
    }
    if column is None:
        raise InputError(f"name a column; its series are: {', '.join(series) or 'none'}", path)
    require_choice("the column", str(column), series)
    values = series[str(column)].values.astype(float)
    # What a run measures only now and then is NaN in between.
    return values[~np.isnan(values)], series[str(column)].attrs.get("units", "1")


def _read_column(lines: Lines, column: int | str) -> Floats:
    """Fields are parted by commas if the name ends in .csv, and otherwise by blanks."""
    split = _csv_fields if str(lines.path).lower().endswith(".csv") else _words
    if isinstance(column, int) and column < 1:
        raise InputError(f"column={column} must be at least 1")
    values, first = array("d"), True
    while (line := lines.next_filled()) is not None:
        if line.startswith("#"):
            continue
        fields = split(line)
        heading, first = first and all(to_real(field) is None for field in fields), False
        if isinstance(column, str):
            if not heading:
                raise lines.error(f"the columns have no names, so give a number for '{column}'")
            require_choice("the column", column, fields)
            column = fields.index(column) + 1
        if heading:
            continue
        if len(fields) < column:
            raise lines.error(f"there is no column {column}: this line has {len(fields)}")
        if (value := to_real(word := fields[column - 1])) is None:
            advice = "; write a decimal point" if has_decimal_comma(word) else ""
            raise lines.error(f"'{word}' is not a number{advice}")
        values.append(value)
    if not values:
        raise InputError("it holds no numbers", lines.path)
    return np.array(values)


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()


def _csv_fields(line: str) -> list[str]:
    """Labels may hold commas, in quotes, and a # that follows no blank."""
    line = line.partition(" #")[0]
    fields = _COMMA.split(line) if '"' in line else line.split(",")
    return [field.strip().strip('"') for field in fields]
