"""Tell a MOLSIM input from other files."""

import re
from pathlib import Path

from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import read_head

_MAIN_GROUP = re.compile(r"[^!]*[&$]nml(system|scale|particle|potential)\b", re.IGNORECASE)


def names_input(path: AnyPath) -> bool:
    return Path(path).suffix.lower() == ".in"


def holds_input(path: AnyPath) -> bool:
    return any(map(_MAIN_GROUP.match, read_head(path)))


def is_input(path: AnyPath) -> bool:
    return names_input(path) or holds_input(path)
