"""Tell a MOLSIM input from other files."""

import re

from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import ending_of, told_format
from colmol.io.signatures import is_tinker
from colmol.io.text.lines import read_head

_MAIN_GROUP = re.compile(r"[^!]*[&$]nml(system|scale|particle|potential)\b", re.IGNORECASE)


def names_input(path: AnyPath) -> bool:
    return ending_of(path) == "in"


def holds_input(path: AnyPath) -> bool:
    return any(map(_MAIN_GROUP.match, read_head(path)))


def is_input(path: AnyPath) -> bool:
    if format := told_format(path):
        return format == "molsim"
    return holds_input(path) or (names_input(path) and not is_tinker(path))
