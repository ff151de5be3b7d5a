"""The values of an input file, element by element, each with its line."""

import functools
import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, InputWarning, located, nearest_match
from colmol.io.files.locations import AnyPath
from colmol.io.molsim.namelist.grammar import Assignment, Namelists, Value, is_quoted, to_value
from colmol.io.molsim.namelist.shapes import Index, ShapeError, elements
from colmol.io.molsim.namelist.vocabulary import GROUPS, RESPELLED, variables_of
from colmol.io.molsim.user_code import UserCode
from colmol.io.text.lines import read_lines

Kind = TypeVar("Kind", bool, int, float, str)

_MOST_VALUES = 300_000
_EXPECTED = {
    bool: ".true. or .false.",
    int: "a whole number",
    float: "a number",
    str: "text in straight quotes",
}


class _Entry(NamedTuple):
    value: Value
    line: int


class Group:
    """One namelist. Indices are the file's own, and a component is named as in `bond%k`.

    A getter without a default refuses an element that was not given.
    """

    def __init__(self, name: str, namelists: Namelists, rows: int | None = None) -> None:
        self.name, self.path, self.line = name, namelists.path, namelists.line_of(name)
        self._variables, self._rows = variables_of(name), rows
        self._entries: dict[str, dict[Index, _Entry]] = {}
        self._room = _MOST_VALUES
        for assignment in namelists.assignments(name) if self.line else ():
            try:
                self._assign(assignment)
            except ShapeError as cause:
                raise self._error_at(assignment.name, str(cause), assignment.line) from None

    def given(self, name: str) -> dict[Index, Value]:
        """Return all the elements of a variable that have a value."""
        return {index: entry.value for index, entry in self._of(name).items()}

    def flag(self, name: str, *index: int, default: bool = False) -> bool:
        return self._get(bool, name, index, default)

    def text(self, name: str, *index: int, default: str | None = None) -> str:
        return self._get(str, name, index, default)

    def choice(
        self, name: str, *index: int, among: Collection[str], default: str | None = None
    ) -> str:
        word = self.text(name, *index, default=default).lower()
        if word not in among:
            cause = f"'{word}' is none of {', '.join(among)}{nearest_match(word, among)}"
            raise self.error(name, cause, *index)
        return word

    def integer(
        self,
        name: str,
        *index: int,
        default: int | None = None,
        lowest: float = -math.inf,
        highest: float = math.inf,
    ) -> int:
        value = self._get(int, name, index, default)
        self._require_range(name, index, value, lowest, highest)
        return value

    def count(self, name: str, *index: int, highest: float = math.inf) -> int:
        """As in MOLSIM, a count that is left out is 0."""
        if index not in self._of(name):
            self.warn(name, "it is not given, so it is 0", *index)
            self._entries.setdefault(name.lower(), {})[index] = _Entry(0, self.line or 1)
        return self.integer(name, *index, lowest=0, highest=highest)

    def real(
        self,
        name: str,
        *index: int,
        default: float | None = None,
        lowest: float = -LARGEST_NUMBER,
        highest: float = LARGEST_NUMBER,
    ) -> float:
        value = self._get(float, name, index, default)
        self._require_range(name, index, value, lowest, highest)
        return value

    def positive(self, name: str, *index: int, default: float | None = None) -> float:
        if (value := self.real(name, *index, default=default)) <= 0:
            raise self.error(name, f"it must be positive, not {value:g}", *index)
        self._require_range(name, index, value, 1 / LARGEST_NUMBER, LARGEST_NUMBER)
        return value

    def message(self, name: str, cause: str, *index: int) -> str:
        """Put the file, the line, the group and the element before a cause."""
        entries = self._of(name)
        entry = entries.get(index) or next(iter(entries.values()), None)
        variable, percent, component = name.partition("%")
        subscripts = f"({','.join(map(str, index))})" if index else ""
        where = f"&{self.name} {variable}{subscripts}{percent}{component}"
        return located(f"{where}: {cause}", self.path, entry.line if entry else self.line)

    def error(self, name: str, cause: str, *index: int) -> InputError:
        return InputError(self.message(name, cause, *index))

    def warn(self, name: str, cause: str, *index: int) -> None:
        warnings.warn(self.message(name, cause, *index), InputWarning, stacklevel=2)

    @contextmanager
    def blaming(self, name: str, *index: int, advice: str = "") -> Iterator[None]:
        """Lay the engine's complaints at a variable's door."""
        try:
            yield
        except InputError as cause:
            if str(cause).startswith(f"{self.path}:"):
                raise
            raise self.error(name, f"{cause}{advice}", *index) from None

    def _of(self, name: str) -> dict[Index, _Entry]:
        assert name.lower().partition("%")[0] in self._variables, name
        return self._entries.get(name.lower(), {})

    def _get(self, kind: type[Kind], name: str, index: Index, default: Kind | None) -> Kind:
        if (entry := self._of(name).get(index)) is not None:
            assert isinstance(entry.value, kind), name
            return entry.value
        if default is None:
            raise self.error(name, "a value is needed, and none is given", *index)
        return default

    def _require_range(
        self, name: str, index: Index, value: float, lowest: float, highest: float
    ) -> None:
        if not lowest <= value <= highest:
            limit = f"at least {lowest:.10g}" if value < lowest else f"at most {highest:.10g}"
            raise self.error(name, f"it must be {limit}, not {value:.10g}", *index)

    def _assign(self, assignment: Assignment) -> None:
        name = RESPELLED.get(assignment.name.lower(), assignment.name.lower())
        if name not in self._variables:
            cause = f"there is no such variable{self._hint(name)}"
            raise self._error_at(assignment.name, cause, assignment.line)
        runs = assignment.runs
        while runs and not runs[-1].literal:
            runs.pop()
        count = sum(run.repeat for run in runs)
        self._room -= count
        if self._room < 0:
            raise ShapeError(f"{count} values are more than a group can hold")
        targets = elements(self._variables[name], assignment, self._rows)
        for repeat, literal, line in runs:
            for _ in range(repeat):
                if (target := next(targets, None)) is None:
                    cause = f"there are more values than elements, from {literal or ','} on"
                    raise self._error_at(assignment.name, cause, line)
                if not literal:
                    continue
                index, component, kind = target
                if (value := to_value(literal, kind)) is None:
                    cause = f"expected {_EXPECTED[kind]}, not {literal[:40]}"
                    raise self._error_at(assignment.name, cause, line)
                if kind is str and not is_quoted(literal):
                    cause = f"&{self.name} {assignment.name}: {literal[:40]} has no quotes"
                    message = located(f"{cause}, and is taken as text", self.path, line)
                    warnings.warn(message, InputWarning, stacklevel=2)
                key = f"{name}%{component}" if component else name
                self._entries.setdefault(key, {})[index] = _Entry(value, line)

    def _hint(self, name: str) -> str:
        if homes := [group for group in GROUPS if name in variables_of(group)]:
            return f"; it belongs in &{homes[0]}"
        return nearest_match(name, self._variables)

    def _error_at(self, name: str, cause: str, line: int) -> InputError:
        return InputError(f"&{self.name} {name}: {cause}", self.path, line)


class InputFile:
    """A MOLSIM input. As in MOLSIM, a group is read only when it is needed."""

    def __init__(self, path: AnyPath, user: UserCode | None = None) -> None:
        self.path, self.lines, self.user = path, read_lines(path), user or UserCode()
        self._namelists = Namelists(self.lines, path)
        self._read = functools.cache(lambda name, rows: Group(name, self._namelists, rows))

    def group(self, name: str, *, rows: int | None = None, optional: bool = False) -> Group:
        """`rows` is the first extent of those arrays whose size follows from other groups."""
        if not optional and self._namelists.line_of(name) is None:
            strangers = set(self._namelists.names) - {known.lower() for known in GROUPS}
            alike = nearest_match(name.lower()[3:], (other[3:] for other in strangers))
            hint = "; is its name misspelled?" if alike else ""
            raise InputError(f"the group &{name} is needed, even if empty{hint}", self.path)
        return self._read(name, rows)

    @property
    def system(self) -> Group:
        return self.group("nmlSystem")

    @property
    def particle(self) -> Group:
        return self.group("nmlParticle")

    @property
    def potential(self) -> Group:
        return self.group("nmlPotential")
