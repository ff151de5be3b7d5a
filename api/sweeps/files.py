"""The TOML file of `colmol sweep`."""

import re
import runpy
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from colmol.engine.dynamics.stages import stage_from
from colmol.engine.errors import InputError, nearest_match
from colmol.engine.requests import Sampled
from colmol.files import load
from colmol.io.files.locations import Location, Url, locate
from colmol.io.text.lines import read_text

_KINDS: dict[str, type] = dict.fromkeys(("input", "key", "function", "folder"), str)
_KINDS |= {"replicas": int, "seed": int, "grid": dict, "run": dict, "analyses": dict}
_WORDS = {str: "text in quotes", int: "a whole number", dict: "a table"}
_OF_THE_SWEEP = {"source", "folder", "grid", "replicas", "seed"}
_OF_THE_SWEEP |= {"workers", "scheduler", "overwrite", "progress"}


def read_sweep(path: Path) -> dict[str, Any]:
    """Return the arguments of `sweep`. Names of files count from the folder of this one."""
    document = _document(path)
    for name, value in document.items():
        if name not in _KINDS:
            hint = nearest_match(name, _KINDS) or "; options of a run belong under [run]"
            raise InputError(f"there is no setting '{name}'{hint}", path)
        if type(value) is not _KINDS[name]:
            raise InputError(f"'{name}' must be {_WORDS[_KINDS[name]]}", path)
    if ("input" in document) == ("function" in document):
        raise InputError("give either 'input' or 'function'", path)
    if "key" in document and "input" not in document:
        raise InputError("'key' goes with 'input'", path)
    arguments = _options(document, path)
    arguments |= {name: document[name] for name in ("grid", "replicas", "seed") if name in document}
    arguments["folder"] = _beside(path, document.get("folder", path.stem))
    if "function" in document:
        return arguments | {"source": _function(document["function"], path)}
    source: Any = _beside(path, document["input"])
    if "key" in document:
        source = load(source, key=path.parent / document["key"])
    return arguments | {"source": source}


def _document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as cause:
        place = re.search(r"at line ([0-9]+)", str(cause))
        line = int(place[1]) if place else None
        raise InputError(f"this is not TOML: {cause}", path, line) from None


def _beside(path: Path, name: str) -> Location:
    return place if isinstance(place := locate(name), Url) else path.parent / place


def _options(document: dict[str, Any], path: Path) -> dict[str, Any]:
    options = dict(document.get("run", {}))
    for name in sorted(options.keys() & {*_OF_THE_SWEEP, "analyses"}):
        raise InputError(f"'{name}' does not belong under [run]", path)
    if "stages" in options:
        stages = options["stages"]
        if not isinstance(stages, list) or not all(_names(x, "stage") for x in stages):
            raise InputError("'stages' must be a list like [{stage = 'hold', steps = 100}]", path)
        options["stages"] = [stage_from(each) for each in stages]
    for label, table in document.get("analyses", {}).items():
        if not isinstance(table, dict):
            raise InputError(f"an analysis is a table, as [analyses.{label}]", path)
        request = Sampled(table.pop("analysis", label), table.pop("every", None), table)
        options.setdefault("analyses", {})[label] = request
    return options


def _names(table: object, key: str) -> bool:
    return isinstance(table, dict) and isinstance(table.get(key), str)


def _function(words: str, path: Path) -> Callable[..., object]:
    file, _, name = words.rpartition(":")
    if not (script := path.parent / file).is_file():
        raise InputError(
            f"'function' must be like 'script.py:name'; there is no file '{file}'", path
        )
    sys.path.insert(0, str(script.parent.resolve()))
    try:
        names = runpy.run_path(str(script))
    except Exception as cause:
        raise InputError(f"{type(cause).__name__}: {cause}", script) from None
    if not callable(names.get(name)):
        raise InputError(f"there is no function '{name}'{nearest_match(name, names)}", script)
    function: Callable[..., object] = names[name]
    return function
