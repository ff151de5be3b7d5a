"""One series of numbers, from a table in a text file or from a store."""

import csv
import re
from array import array
from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import ending_of
from colmol.io.store import names_store, open_store, open_thermo
from colmol.io.store.root import Root
from colmol.io.text.lines import (
    Lines,
    as_meant,
    has_decimal_comma,
    open_lines,
    to_real,
    without_end,
)
from colmol.io.text.scanning import warn_of_cut_number

# Spreadsheets write any of these into a .csv; the first that the heading has outside quotes counts.
_SEPARATORS = "\t;,"
_QUOTED = re.compile(r'"[^"]*"')
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)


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
    if isinstance(column, int) and column < 1:
        raise InputError(f"column={column} must be at least 1")
    is_csv = ending_of(lines.path) == "csv"
    values, first, width = array("d"), True, None
    for fields in _csv_rows(lines) if is_csv else _rows(lines):
        heading, first = first and not any(map(_is_value, fields)), False
        # Between blanks, a heading need not have one word to a column, unless it is asked.
        if width is None and (is_csv or not heading or isinstance(column, str)):
            width = len(fields)
        if isinstance(column, str):
            if not heading:
                raise lines.error(f"the columns have no names, so give a number for '{column}'")
            column = _number_of(column, fields, lines)
        if heading:
            continue
        if len(fields) < column:
            raise lines.error(f"there is no column {column}: this line has {len(fields)}")
        if (value := to_real(word := fields[column - 1])) is None:
            advice = "; write a decimal point" if has_decimal_comma(word) else ""
            raise lines.error(f"'{word}' is not a number{advice}")
        if len(fields) != width and (not is_csv or any(fields[width:])):
            cause = f"this line has {len(fields)} fields, but the first has {width}"
            raise lines.error(f"{cause}, so its columns are in doubt")
        values.append(value)
    if not values:
        raise InputError("it holds no numbers", lines.path)
    if column == width and len(values) > 1:
        warn_of_cut_number(lines.path, len(values))
    return np.array(values)


def _is_value(field: str) -> bool:
    return to_real(field.replace(",", ".")) is not None or bool(_NOT_FINITE.fullmatch(field))


def _number_of(name: str, heading: list[str], lines: Lines) -> int:
    """The letter case counts only where it tells two columns apart."""
    name = as_meant(name)
    alike = [(x, field) for x, field in enumerate(heading, 1) if field.lower() == name.lower()]
    numbers = [x for x, field in alike if field == name] or [x for x, _ in alike]
    if len(numbers) > 1:
        raise lines.error(f"{len(numbers)} columns are named '{name}', so give a number")
    try:
        require_choice("the column", heading[numbers[0] - 1] if numbers else name, heading)
    except InputError as cause:
        raise lines.error(str(cause)) from None
    return numbers[0]


def _rows(lines: Lines) -> Iterator[list[str]]:
    while (line := lines.next_filled()) is not None:
        if fields := line.partition("#")[0].split():
            yield fields


def _csv_rows(lines: Lines) -> Iterator[list[str]]:
    """Labels may hold separators, in quotes, and a # that follows no blank."""
    separator = ""
    while taken := lines.take(1):
        line = without_end(taken[0])
        if not separator and line[:4].lower() == "sep=" and len(line) == 5:
            separator = line[4]
        elif line.strip() and not line.lstrip().startswith("#"):
            separator = separator or _separator(line.partition(" #")[0].strip())
            if any(fields := _csv_fields(line.partition(" #")[0], separator, lines)):
                yield fields


def _separator(line: str) -> str:
    bare = re.sub(r",\s+", ",", _QUOTED.sub("", line))
    return next((letter for letter in _SEPARATORS if letter in bare), ",")


def _csv_fields(line: str, separator: str, lines: Lines) -> list[str]:
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except (csv.Error, ValueError) as cause:
        raise lines.error(f"this is not CSV: {cause}") from None
    return [field.strip() for field in fields]
