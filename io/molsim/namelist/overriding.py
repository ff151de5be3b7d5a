"""The text of an input, with other values for some of its variables."""

import re
from typing import NamedTuple

from colmol.engine.errors import InputError, nearest_match
from colmol.io.files.locations import AnyPath
from colmol.io.molsim.namelist.grammar import Namelists, Value
from colmol.io.molsim.namelist.groups import Group
from colmol.io.molsim.namelist.vocabulary import GROUPS, variables_of

_NAME = re.compile(r"(?:(nml\w+)\.)?((\w+)(\([0-9, ]+\))?(%\w+)?)", re.IGNORECASE)
_END = re.compile(r"""!.*|'[^']*'|"[^"]*"|(/|[&$]end\b)""", re.IGNORECASE)
_EDGES = ("boxlen", "ellrad")


class Target(NamedTuple):
    """`assignment` lacks only the value."""

    group: str
    assignment: str


def target_of(name: str, lines: list[str], path: AnyPath, others: list[str]) -> Target:
    """Find a variable such as `temp`, `nppt(2)` or `nmlMC.dtran(1)`. `others` are for the hint."""
    namelists, parts = Namelists(lines, path), _NAME.fullmatch(name)
    given = [group for group in GROUPS if namelists.line_of(group)]
    prefix, element, variable, subscripts, component = parts.groups("") if parts else [""] * 5
    variable = variable.lower()
    homes = [x for x in given if variable in variables_of(x) and prefix.lower() in ("", x.lower())]
    if not homes:
        known = [*others, *(word for group in given for word in variables_of(group))]
        cause = f"'{name}' is neither an option of a run nor a variable of this input's groups"
        raise InputError(cause + nearest_match(name, known), path)
    if len(homes) > 1:
        raise InputError(f"'{name}' is in several groups; write '{homes[0]}.{name}'", path)
    if namelists.from_occurrence(homes[0], 1) is not None:
        raise InputError(f"'{name}' cannot be set, since &{homes[0]} comes twice", path)
    layout = variables_of(homes[0])[variable]
    if variable in _EDGES and not subscripts:
        return Target(homes[0], f"{element}=3*")
    if (layout.dimensions and not subscripts) or ("" not in layout.components and not component):
        first = f"({','.join('1' * len(layout.dimensions))})" * bool(layout.dimensions)
        example = f"{variable}{first}%{next(iter(layout.components))}".rstrip("%")
        raise InputError(f"'{name}' has several elements; name one, as in '{example}'", path)
    return Target(homes[0], f"{element}=")


def with_value(lines: list[str], path: AnyPath, target: Target, value: Value) -> list[str]:
    """Assign at the end of the group, where it has the last word. Lines keep their numbers."""
    namelists = Namelists(lines, path)
    Group(target.group, namelists)
    first = (namelists.line_of(target.group) or 1) - 1
    text = "\n".join(lines[first:])
    opening = re.search(rf"[&$]{target.group}\b", text, re.IGNORECASE)
    if opening is None:
        raise InputError(f"the group &{target.group} is needed", path)
    end = next(found.start() for found in _END.finditer(text, opening.end()) if found[1])
    changed = f"{text[:end]} {target.assignment}{_literal(value)} {text[end:]}"
    lines = lines[:first] + changed.split("\n")
    Group(target.group, Namelists(lines, path))
    return lines


def _literal(value: Value) -> str:
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e15 else str(value)
