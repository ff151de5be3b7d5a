"""Text tables: comments, rows of numbers in fixed columns, and a footer."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_MOST_DECIMALS = 10


class Column(NamedTuple):
    """`layout` is a printf format, such as "%8.3f"."""

    title: str
    layout: str
    values: ArrayLike


def legend(titles: Iterable[str]) -> str:
    return "; ".join(f"({number}) {title}" for number, title in enumerate(titles, 1))


def distance_column(r: ArrayLike, width: float, decimals: int, digits: int = 0) -> Column:
    """Return r with at least so many decimals, and with more if the bins' centres need them."""
    while decimals < _MOST_DECIMALS and abs(round(width / 2, decimals) / width - 0.5) > 1e-9:
        decimals += 1
    return Column("r", f"%{digits}.{decimals}f", r)


def format_rows(layouts: Sequence[str], rows: ArrayLike) -> Iterator[str]:
    layout = " ".join(layouts)
    return (layout % tuple(row.tolist()) for row in np.asarray(rows))


def format_columns(columns: Sequence[Column]) -> Iterator[str]:
    rows = np.column_stack([np.asarray(column.values, float) for column in columns])
    return format_rows([column.layout for column in columns], rows)


def footer_of(columns: Sequence[Column]) -> list[str]:
    """Return the comments that name and give single values."""
    return [legend(column.title for column in columns), *format_columns(columns)]


def write_table(
    path: Path, header: Sequence[str], columns: Sequence[Column], footer: Sequence[str] = ()
) -> None:
    """Write a table whose header ends with the legend of its columns."""
    titles = legend(column.title for column in columns)
    write_lines(path, [*header, titles], format_columns(columns), footer)


def write_lines(
    path: Path, header: Sequence[str], rows: Iterable[str], footer: Sequence[str] = ()
) -> None:
    with path.open("w", encoding="utf-8", errors="replace") as stream:
        stream.writelines(f"# {line}\n" for line in header)
        stream.writelines(f"{row}\n" for row in rows)
        stream.writelines(f"# {line}\n" for line in footer)
