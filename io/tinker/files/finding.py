"""Which files belong to a system, and where they are."""

import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from colmol.engine.errors import InputError, nearest_match
from colmol.io.files.locations import AnyPath, local_file
from colmol.io.files.naming import unpacked_name
from colmol.io.text.lines import existing, read_lines
from colmol.io.tinker.keys.grammar import Line, parse_lines

_BUILT_IN = Path(str(files("colmol.data")))
_QUOTED = re.compile(r"""["“](.*?)["”]|'(.*?)'""")


def built_in_sets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.prm"))}


def find_coordinates(path: AnyPath, key: AnyPath | None = None) -> Path:
    """A name without an extension means the last of `name.xyz`, `name.xyz_2`, `name.xyz_3`, …."""
    given = local_file(path)
    if given.suffix or given.is_file() or not (found := Path(f"{given}.xyz")).is_file():
        return given
    key_file = find_key(found, key)
    if key_file and any(line.keyword == "noversion" for line in read_keyword_file(key_file, True)):
        return found
    return last_version(found)


def last_version(first: Path) -> Path:
    found, version = first, 2
    while (later := Path(f"{first}_{version}")).is_file():
        found, version = later, version + 1
    return found


def find_key(coordinates: Path, key: AnyPath | None) -> Path | None:
    """Return the key file that was asked for, else `<base>.key`, else `tinker.key` beside it."""
    if key is not None:
        extended = Path(f"{key}.key")
        return extended if not Path(key).is_file() and extended.is_file() else Path(key)
    return next(_beside(coordinates, ".key"), None)


def find_parameter_files(coordinates: Path | None, key_lines: list[Line]) -> list[Path]:
    """Return the parameter files in the order in which they are read."""
    named = [line for line in key_lines if line.keyword == "parameters"]
    if any(line.option == "none" for line in named):
        return []
    implied = _beside(coordinates, ".prm") if coordinates else ()
    # A file that is read twice would count its improper torsions twice.
    found = {path.resolve(): path for path in (*implied, *map(_named_file, named))}
    return list(found.values())


def read_keyword_file(path: Path, is_key_file: bool) -> list[Line]:
    return list(parse_lines(read_lines(path), path, is_key_file))


def _beside(coordinates: Path, extension: str) -> Iterator[Path]:
    coordinates = unpacked_name(coordinates)
    candidates = (coordinates.with_suffix(extension), coordinates.with_name("tinker" + extension))
    return filter(None, map(existing, candidates))


def _named_file(line: Line) -> Path:
    quoted = _QUOTED.match(line.text)
    name = (quoted[1] or quoted[2]) if quoted else "".join(line.text.split()[:1])
    if not name:
        raise line.error("needs the name of a file, or 'none'")
    spellings = dict.fromkeys([name, name.replace("\\", "/")])
    given = [Path.home() / x[2:] if x.startswith("~/") else Path(x) for x in spellings]
    folders = (Path(line.path).parent, Path.cwd())
    places = list(dict.fromkeys((folder / path).absolute() for folder in folders for path in given))
    for place in places:
        for candidate in (place, Path(f"{place}.prm")):
            # A name that the system cannot hold is one that is not found.
            with suppress(OSError):
                if candidate.is_file():
                    return candidate
    stem, built_in = name.lower().removesuffix(".prm"), built_in_sets()
    if stem in built_in:
        return built_in[stem]
    raise InputError(
        line.message(
            f"the parameter file '{name}' was not found: looked for "
            f"{' and '.join(map(str, places))}, with and without .prm, and among the built-in sets "
            f"({', '.join(built_in)}){nearest_match(stem, built_in)}"
        )
    )
