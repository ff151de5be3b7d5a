"""The syntax of Fortran namelists: from text to assignments, whatever the variables mean."""

import bisect
import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import to_integer, to_real

Value = bool | int | float | str

_OPENING = re.compile(r"""!.*|'[^'\n]*'|"[^"\n]*"|[&$]([A-Za-z]\w*)""")
_TOKEN = re.compile(
    r"""
      (?P<blank> \s+ | !.* )
    | (?P<end> / | [&$]end\b )
    | (?P<comma> , )
    | (?P<name> [a-z]\w* ) (?: \s* \( (?P<subscripts> [^()=]* ) \) )?
        (?: \s* % \s* (?P<component> \w+ ) )? \s* =
    | (?: (?P<repeat> [0-9]+ ) \* )?
        (?P<literal> '(?:[^']|'')*' | "(?:[^"]|"")*" | [^\s,/!=&$'"*]* ) (?= [\s,/!&$] | \Z )
    """,
    re.VERBOSE | re.IGNORECASE,
)
# Fortran reads only the first letter after the dot, so inputs in use hold slips like .true.ue.
_LOGICAL = re.compile(r"\.([tf])[a-z.]*|(t|f|true|false)\.?", re.IGNORECASE)
_OTHER_QUOTES = "‘’“”„`´"
_BARE_EXPONENT = re.compile(r"(?<=[0-9.])(?=[-+][0-9]+$)")


class Run(NamedTuple):
    """A literal that is repeated. An empty one leaves its elements as they are."""

    repeat: int
    literal: str
    line: int


@dataclass(frozen=True)
class Assignment:
    name: str
    subscripts: str | None
    component: str | None
    line: int
    runs: list[Run] = field(default_factory=list)


class Namelists:
    """The groups of a text. Each is parsed only when asked for, since the others may be bad."""

    def __init__(self, lines: list[str], path: AnyPath) -> None:
        self.path = path
        self._text = "\n".join(lines)
        self._line_ends = [found.start() for found in re.finditer("\n", self._text)]
        self._starts: dict[str, int] = {}
        self._openings = [(x[1].lower(), x.end()) for x in _OPENING.finditer(self._text) if x[1]]
        for name, start in self._openings:
            self._starts.setdefault(name, start)

    def from_occurrence(self, group: str, skipped: int) -> "Namelists | None":
        """Return the text as if it lacked the first few groups of a name, if another follows."""
        if len(starts := [at for name, at in self._openings if name == group.lower()]) <= skipped:
            return None
        later = copy.copy(self)
        later._starts = self._starts | {group.lower(): starts[skipped]}
        return later

    @property
    def names(self) -> list[str]:
        return list(self._starts)

    def line_of(self, group: str) -> int | None:
        start = self._starts.get(group.lower())
        return None if start is None else self._line_at(start)

    def assignments(self, group: str) -> Iterator[Assignment]:
        at, current, expects_value = self._starts[group.lower()], None, False
        while (token := _TOKEN.match(self._text, at)) and token.end() > at:
            line, at = self._line_at(at), token.end()
            if token["blank"]:
                continue
            if token["end"] or token["name"]:
                if current is not None:
                    yield current
                if token["end"]:
                    self._refuse_fraction(group, current, at)
                    return
                current = Assignment(token["name"], token["subscripts"], token["component"], line)
                expects_value = True
            elif token["comma"]:
                if current is not None and expects_value:
                    current.runs.append(Run(1, "", line))
                expects_value = True
            elif current is None:
                raise self._error(group, None, "expected a name and '='", token.start())
            else:
                repeat = to_integer(token["repeat"] or "1")
                if not repeat:
                    raise self._error(group, current, "this is no repeat count", token.start())
                current.runs.append(Run(repeat, token["literal"], line))
                expects_value = False
        if at == len(self._text) or self._text[at] in "&$":
            raise InputError(f"&{group} does not end with '/'", self.path, self.line_of(group))
        unclosed = re.match(r"""([0-9]+\*)?['"]""", self._text[at : at + 24])
        cause = "a quote is not closed" if unclosed else "this cannot be read"
        raise self._error(group, current, cause, at)

    def _refuse_fraction(self, group: str, current: Assignment | None, at: int) -> None:
        """Fortran would take the slash of `1/3` for the end, and drop the rest of the group."""
        if self._text[at : at + 1].isdigit():
            raise self._error(group, current, "'/' ends the group, and cannot divide", at - 1)

    def _line_at(self, offset: int) -> int:
        return bisect.bisect_left(self._line_ends, offset) + 1

    def _error(self, group: str, current: Assignment | None, cause: str, at: int) -> InputError:
        where = f"&{group}" if current is None else f"&{group} {current.name}"
        found = self._text[at : at + 30].partition("\n")[0].strip()
        return InputError(f"{where}: {cause}: {found}", self.path, self._line_at(at))


def is_quoted(literal: str) -> bool:
    return literal[0] in "'\""


def to_value(literal: str, kind: type[Value]) -> Value | None:
    """Return what a literal spells, or None if that is not of the kind."""
    if kind is str:
        if not is_quoted(literal):
            return None if set(literal) & set(_OTHER_QUOTES) else literal
        return literal[1:-1].replace(2 * literal[0], literal[0]).replace("\n", "").strip()
    if kind is bool:
        found = _LOGICAL.fullmatch(literal)
        return (found[1] or found[2])[0] in "tT" if found else None
    return to_integer(literal) if kind is int else to_real(_BARE_EXPONENT.sub("e", literal))
