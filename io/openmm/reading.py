"""Numbers and expressions out of OpenMM's objects, which speak nm and kJ/mol."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell

KCAL = 4.184  # kJ
NM = 10.0  # Å
COULOMB = 138.93545764438198 * NM / KCAL

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"


def plain(value: Any) -> Any:
    """Strip the unit from what a getter returns, which is always in OpenMM's own units."""
    # `value_in_unit` would take most of the time of an import.
    return getattr(value, "_value", value)


def indices(values: Any) -> Integers:
    return np.asarray(values, np.int32)


def kind_of(item: Any) -> str:
    return type(item).__name__


def refusal(force: Any, cause: str) -> InputError:
    kind, name = kind_of(force), force.getName()
    label = kind if name == kind else f"{kind} '{name}'"
    return InputError(f"OpenMM's {label} cannot be imported: {cause}")


def require_images(force: Any, cell: Cell) -> None:
    """Each of OpenMM's forces has boundaries of its own, and our terms share the cell."""
    if cell.periodic and not force.usesPeriodicBoundaryConditions():
        raise refusal(force, "it is not periodic, but another force is; give it a periodic method")


def table(force: Any, what: str, getter: str | None = None) -> Floats:
    """Return a row of numbers for each of a force's bonds, particles or the like."""
    get = getattr(force, getter or f"get{what}Parameters")
    count = getattr(force, f"getNum{what}s")()
    rows = [_flat(get(row)) for row in range(count)]
    return np.array(rows, float) if rows else np.zeros((0, 0))


def _flat(values: Iterable[Any]) -> list[float]:
    numbers: list[float] = []
    for value in map(plain, values):
        numbers += value if isinstance(value, tuple | list) else [value]
    return numbers


class Custom:
    """A custom force's expression, the atoms of its rows, and its parameters by name."""

    def __init__(self, force: Any, what: str) -> None:
        self.force = force
        self.expression = _squeezed(force.getEnergyFunction())
        name_of = getattr(force, f"getPer{what}ParameterName")
        names = [name_of(n) for n in range(getattr(force, f"getNumPer{what}Parameters")())]
        rows = table(force, what)
        first = max(rows.shape[1] - len(names), 0)
        self.atoms = rows[:, :first].astype(np.int32)
        self._columns = {
            force.getGlobalParameterName(n): np.full(
                len(rows), force.getGlobalParameterDefaultValue(n)
            )
            for n in range(force.getNumGlobalParameters())
        } | dict(zip(names, rows[:, first:].T, strict=False))

    def __getitem__(self, name: str) -> Floats:
        if name not in self._columns:
            raise refusal(self.force, f"it lacks the parameter '{name}'")
        return self._columns[name]

    def columns(self, *names: str) -> Floats:
        return np.column_stack([self[name] for name in names])

    def match(self, form: str) -> list[float] | None:
        """If the expression is `form`, return the numbers that stand where that has a `#`."""
        found = re.fullmatch(
            _NUMBER.join(map(re.escape, _squeezed(form).split("#"))), self.expression
        )
        return None if found is None else [float(number) for number in found.groups()]

    def unknown(self) -> InputError:
        return refusal(self.force, f"colmol has no term for the expression '{self.expression}'")


def _squeezed(expression: str) -> str:
    return "".join(expression.split()).rstrip(";")
