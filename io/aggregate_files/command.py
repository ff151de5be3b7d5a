"""The command line that heads an .agg file and tells how its aggregates were found."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from colmol.io.text.lines import to_integer, to_real

_PROGRAM = re.compile(r"(.*[/\\])?Aggregates(?P<variant>[^/\\]*)")
_UNLIKE_BEADS = "-NotSameBeads"
_NO_FILE = "-"
# Not an option of AnalysisTools. The rest of the line is its value.
_SELECT = " --select "


def attributes_of(command: str) -> dict[str, Any]:
    """Return `settings`, empty if the command is not understood, and `coordinates` if named."""
    command, _, select = command.partition(_SELECT)
    words = command.split()
    for place, word in enumerate(words):
        if (program := _PROGRAM.fullmatch(word)) and len(words) > place + 2:
            coordinates, *arguments = words[place + 1 :]
            if settings := _settings(arguments, _UNLIKE_BEADS in program["variant"]):
                named = {} if coordinates == _NO_FILE else {"coordinates": coordinates}
                chosen = {"select": select.strip()} if select else {}
                return {"settings": settings | chosen, **named}
    return {"settings": {}}


def command_for(attributes: Mapping[Any, Any], output: Path) -> str:
    """Return the command of version 2 that would find a result's aggregates."""
    settings = attributes.get("settings") or {}
    if "distance" not in settings:
        return "Aggregates"
    source = str(attributes.get("source") or attributes.get("coordinates") or "")
    # Readers of this line count its words, so a name with a blank cannot stand in it.
    words = [
        "Aggregates" + (_UNLIKE_BEADS if settings.get("not_same_beads") else ""),
        source if re.fullmatch(r"\S+", source) else _NO_FILE,
        np.format_float_positional(float(settings["distance"]), trim="-"),
        str(settings.get("contacts", 1)),
        output.name if re.fullmatch(r"\S+\.agg", output.name) else "out.agg",
        *(settings.get("types") or ()),
        *(["-x", *settings["exclude"]] if settings.get("exclude") else []),
    ]
    return " ".join(words) + (_SELECT + settings["select"] if settings.get("select") else "")


def _settings(arguments: list[str], not_same_beads: bool) -> dict[str, Any]:
    plain: list[str] = []
    options: dict[str, list[str]] = {}
    values = plain
    for word in arguments:
        if word.startswith("-") and to_real(word) is None:
            values = options.setdefault(word, [])
        else:
            values.append(word)
    if len(plain) >= 3 and plain[2].endswith(".agg"):
        numbers, types = plain[:2], plain[3:]
    elif plain and plain[0].endswith(".agg"):
        numbers = ["".join(options.get(option, ["1"])[:1]) for option in ("-d", "-c")]
        types = [] if "--all" in options else plain[1:] + options.get("-bt", [])
    else:
        return {}
    distance, contacts = to_real(numbers[0]), to_integer(numbers[1])
    if distance is None or contacts is None or distance <= 0 or contacts < 1:
        return {}
    return {
        "distance": distance,
        "contacts": contacts,
        "types": types,
        "not_same_beads": not_same_beads,
        "exclude": options.get("-x", []),
    }
