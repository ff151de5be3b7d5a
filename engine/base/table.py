"""Frozen tables of numpy columns that check themselves and can be taken apart for storage."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, dataclass_transform, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.docstrings import with_inherited_parameters
from colmol.engine.base.limits import LARGEST_NUMBER, MOST_KINDS, excess, require_at_most
from colmol.engine.errors import InputError

Setting = bool | int | float | str | None

_LARGEST_INT = 2**31 - 1


@dataclass(frozen=True)
class Column:
    """How a column is laid out. A dimension is a fixed length, or a name shared within a table."""

    dimensions: tuple[str | int, ...]
    dtype: type
    units: str
    points_into: str | None
    lowest: float | None
    highest: float


def column(
    *dimensions: str | int,
    dtype: type = np.float64,
    units: str = "1",
    points_into: str | None = None,
    lowest: float | None = None,
    highest: float = LARGEST_NUMBER,
    default: Any = dataclasses.MISSING,
) -> Any:
    """Declare a column. One with `points_into` holds indices along the dimension of that name."""
    if points_into is not None:
        dtype, lowest = np.int32, 0 if lowest is None else lowest
    layout = Column(dimensions, dtype, units, points_into, lowest, highest)
    return field(default=default, metadata={"column": layout})


def added(default: Setting) -> Any:
    """Declare a setting that a released table lacked. At its default it changes no fingerprint."""
    return field(default=default, metadata={"added": True})


@dataclass(frozen=True)
class Record:
    """A table as plain values: all that is needed to store it and to make it again."""

    form: str
    settings: dict[str, Setting]
    columns: dict[str, NDArray[Any]]
    parts: dict[str, "Record | list[Record]"]


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
class Table:
    """Base of every table. A subclass is a frozen dataclass; `form` names it in stores.

    A field is a `column`, a plain setting, another table or a tuple of tables. Columns are copied
    and made read-only; a single value given for a column fills it.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    form: ClassVar[str]
    _forms: ClassVar[dict[str, type["Table"]]] = {}

    def __init_subclass__(cls, form: str | None = None) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        cls.__doc__ = with_inherited_parameters(cls)
        if form is not None:
            cls.form = form
            Table._forms[form] = cls

    def __post_init__(self) -> None:
        lengths: dict[str, int] = {}
        for item in dataclasses.fields(self):
            needed = "column" in item.metadata and item.default is not None
            if needed and getattr(self, item.name) is None:
                raise self.error(f"{item.name} must be an array, not None")
        given = [(name, layout, self._as_array(name, layout)) for name, layout in self._columns()]
        # Full columns go first: they fix the lengths that single values are repeated to.
        for name, layout, values in sorted(given, key=lambda item: item[2].ndim == 0):
            shaped = self._shaped(name, layout, values, lengths)
            shaped.flags.writeable = False
            object.__setattr__(self, name, shaped)
        require_at_most("kinds of atoms", lengths.get("kind", 0), MOST_KINDS)
        self._check_settings()
        self._check_indices(lengths)
        self.check()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies and pickles of arrays are writable, and a change would escape the checks.
        vars(self).update(state)
        for name, _ in self._columns():
            getattr(self, name).flags.writeable = False

    def check(self) -> None:
        """Refuse values that the layout of the columns alone cannot rule out."""

    def check_atom_count(self, n_atoms: int) -> None:
        """Refuse a table, or a table within it, that does not fit a system of this size."""
        for name, layout in self._columns():
            if layout.dimensions[0] == "atom" and len(getattr(self, name)) != n_atoms:
                found = len(getattr(self, name))
                raise self.error(f"{name} has {found} entries, but the system has {n_atoms} atoms")
        self._check_indices({"atom": n_atoms})
        for part in self._parts().values():
            for table in part if isinstance(part, tuple) else (part,):
                table.check_atom_count(n_atoms)

    def error(self, cause: str) -> InputError:
        return InputError(f"{type(self).__name__}: {cause}")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def select_rows(self, rows: NDArray[Any]) -> Self:
        """Return a copy that keeps only some entries along the dimension `row`."""
        by_row = (name for name, layout in self._columns() if layout.dimensions[0] == "row")
        return self.replace(**{name: getattr(self, name)[rows] for name in by_row})

    @classmethod
    @functools.cache
    def layout(cls) -> dict[str, Column]:
        fields = dataclasses.fields(cls)
        return {item.name: item.metadata["column"] for item in fields if "column" in item.metadata}

    @staticmethod
    def of_form(form: str) -> type["Table"]:
        if form not in Table._forms:
            raise InputError(f"the form '{form}' is not known to this version of colmol")
        return Table._forms[form]

    def to_record(self) -> Record:
        parts: dict[str, Record | list[Record]] = {
            name: [table.to_record() for table in part]
            if isinstance(part, tuple)
            else part.to_record()
            for name, part in self._parts().items()
        }
        columns = {name: getattr(self, name) for name, _ in self._columns()}
        return Record(self.form, self._settings(), columns, parts)

    @staticmethod
    def from_record(record: Record) -> "Table":
        parts = {
            name: tuple(map(Table.from_record, part))
            if isinstance(part, list)
            else Table.from_record(part)
            for name, part in record.parts.items()
        }
        return Table.of_form(record.form)(**record.settings, **record.columns, **parts)

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name).shape}" for name, _ in self._columns()]
        shown += [f"{name}={value!r}" for name, value in self._settings().items()]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _columns(self) -> Iterator[tuple[str, Column]]:
        return ((n, layout) for n, layout in self.layout().items() if getattr(self, n) is not None)

    def _other_fields(self) -> dict[str, Any]:
        fields = (item for item in dataclasses.fields(self) if "column" not in item.metadata)
        return {item.name: getattr(self, item.name) for item in fields}

    def _parts(self) -> dict[str, "Table | tuple[Table, ...]"]:
        return {n: v for n, v in self._other_fields().items() if isinstance(v, Table | tuple)}

    def _settings(self) -> dict[str, Setting]:
        return {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in self._other_fields().items()
            if not isinstance(value, Table | tuple)
        }

    def _as_array(self, name: str, layout: Column) -> NDArray[Any]:
        try:
            if np.iscomplexobj(given := np.asarray(getattr(self, name))):
                raise TypeError
            with np.errstate(invalid="ignore"):
                values: NDArray[Any] = np.array(given, dtype=layout.dtype, order="C")
        except (TypeError, ValueError, OverflowError) as cause:
            raise self.error(f"{name} is not an array of {layout.dtype.__name__}") from cause
        if layout.dtype is np.int32 and not np.array_equal(values, given):
            raise self.error(f"{name} must hold whole numbers")
        if layout.dtype is np.bool_ and not np.array_equal(values, given):
            raise self.error(f"{name} must hold flags, each True or False")
        if layout.dtype is np.float64 and not np.isfinite(values).all():
            row = np.argwhere(~np.isfinite(np.atleast_1d(values)))[0][0]
            raise self.error(f"{name}[{row}] is not a finite number")
        if layout.lowest is not None and values.size and values.min() < layout.lowest:
            raise self.error(f"{name} holds {values.min()}; the lowest allowed is {layout.lowest}")
        if values.dtype.kind in "if" and values.size:
            extreme = max(values.max().item(), values.min().item(), key=abs)
            if abs(extreme) > layout.highest:
                raise self.error(f"{name} holds {extreme}; the limit is {layout.highest:g}")
        return values

    def _shaped(
        self, name: str, layout: Column, values: NDArray[Any], lengths: dict[str, int]
    ) -> NDArray[Any]:
        wanted = [lengths.get(d, d) if isinstance(d, str) else d for d in layout.dimensions]
        if values.ndim == 0 and all(isinstance(length, int) for length in wanted):
            return np.full([int(length) for length in wanted], values)
        if values.shape == (0,):
            values = values.reshape([0, *(d if isinstance(d, int) else 0 for d in wanted[1:])])
        if values.ndim != len(wanted) or any(
            length != (lengths.setdefault(d, length) if isinstance(d, str) else d)
            for d, length in zip(layout.dimensions, values.shape, strict=True)
        ):
            expected = ", ".join(map(str, wanted))
            raise self.error(f"{name} has the shape {values.shape}; expected ({expected})")
        return values

    def _check_settings(self) -> None:
        values = self._parts() | self._settings()
        for item in (item for item in dataclasses.fields(self) if item.name in values):
            name, value, kinds = item.name, values[item.name], get_args(item.type) or (item.type,)
            if get_origin(item.type) is tuple:
                tables = tuple(value) if isinstance(value, Iterable) else (value,)
                if not all(isinstance(table, kinds[0]) for table in tables):
                    raise self.error(f"each of `{name}` must be a {kinds[0].__name__}")
                object.__setattr__(self, name, tables)
            elif not isinstance(value, (*kinds, int) if float in kinds else kinds):
                raise self.error(f"{name}={value!r} is not of the type {kinds[0].__name__}")
            elif isinstance(value, float) and not math.isfinite(value):
                raise self.error(f"{name} is {value}; it must be a finite number")
            elif isinstance(value, int) and abs(value) > _LARGEST_INT and float not in kinds:
                raise self.error(f"{name}={value} must be at most {_LARGEST_INT}")
            elif isinstance(value, int | float) and (cause := excess(value)):
                raise self.error(f"{name}={value} {cause}")

    def _check_indices(self, lengths: dict[str, int]) -> None:
        for name, layout in self._columns():
            values = getattr(self, name)
            limit = lengths.get(layout.points_into or "")
            if limit is not None and values.size and values.max() >= limit:
                raise self.error(
                    f"{name} holds the index {values.max()}, "
                    f"but there are only {limit} entries of '{layout.points_into}'"
                )


def same(first: object, second: object) -> bool:
    """Whether two tables, columns or settings hold the same values."""
    if isinstance(first, Table) and type(first) is type(second):
        names = (item.name for item in dataclasses.fields(first))
        return all(same(getattr(first, name), getattr(second, name)) for name in names)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(same, first, second))
    return first is second or np.array_equal(np.asarray(first), np.asarray(second))
