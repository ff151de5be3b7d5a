"""Which files belong to a system, and where they are."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from colmol.engine.errors import InputError, InputWarning, located, nearest_match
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
    return in_use(found, read_keyword_file(key_file, True) if key_file else [])


def last_version(first: Path) -> Path:
    """Return the end of the unbroken series `name`, `name_2`, `name_3`, …."""
    found, version = first, 2
    while found.is_file() and (later := Path(f"{first}_{version}")).is_file():
        found, version = later, version + 1
    return found


def free_version(first: Path) -> Path:
    later = (Path(f"{first}_{version}") for version in itertools.count(2))
    return next(path for path in itertools.chain([first], later) if not path.exists())


def in_use(first: Path, key_lines: Iterable[Line]) -> Path:
    """Return the version of a file that is meant where its extension was not typed."""
    return first if _forbids_versions(key_lines) else last_version(first)


def with_extension(name: AnyPath, extension: str, key_lines: Iterable[Line] = ()) -> Path:
    """Return the file of this name, or else the version in use of that with the extension."""
    extended = Path(f"{name}.{extension}")
    return (
        in_use(extended, key_lines)
        if not Path(name).is_file() and extended.is_file()
        else Path(name)
    )


def find_key(coordinates: Path, key: AnyPath | None) -> Path | None:
    """Return the key file that was asked for, else the last `<base>.key` or `tinker.key`."""
    if key is not None:
        return with_extension(key, "key")
    if (first := next(_beside(coordinates, ".key"), None)) is None:
        return None
    if (last := last_version(first)) != first and _forbids_versions(read_keyword_file(first, True)):
        cause = f"its later version {last.name} is read instead, despite 'noversion'"
        warnings.warn(located(cause, first), InputWarning, stacklevel=2)
    return last


def find_parameter_files(coordinates: Path | None, key_lines: list[Line]) -> list[Path]:
    """Return the parameter files in the order in which they are read."""
    named = [line for line in key_lines if line.keyword == "parameters"]
    if any(line.option == "none" for line in named):
        return []
    paths = [in_use(x, key_lines) for x in (_beside(coordinates, ".prm") if coordinates else ())]
    paths += [_named_file(line, key_lines) for line in named]
    # A file that is read twice would count its improper torsions twice.
    return list({path.resolve(): path for path in paths}.values())


def read_keyword_file(path: Path, is_key_file: bool) -> list[Line]:
    return list(parse_lines(read_lines(path), path, is_key_file))


def _forbids_versions(key_lines: Iterable[Line]) -> bool:
    return any(line.keyword == "noversion" for line in key_lines)


def _beside(coordinates: Path, extension: str) -> Iterator[Path]:
    coordinates = unpacked_name(coordinates)
    candidates = (coordinates.with_suffix(extension), coordinates.with_name("tinker" + extension))
    return filter(None, map(existing, candidates))


def _named_file(line: Line, key_lines: list[Line]) -> Path:
    quoted = _QUOTED.match(line.text)
    name = (quoted[1] or quoted[2]) if quoted else "".join(line.text.split()[:1])
    if not name:
        raise line.error("needs the name of a file, or 'none'")
    spellings = dict.fromkeys([name, name.replace("\\", "/")])
    given = [Path.home() / x[2:] if x.startswith("~/") else Path(x) for x in spellings]
    folders = (Path(line.path).parent, Path.cwd())
    places = list(dict.fromkeys((folder / path).absolute() for folder in folders for path in given))
    for place in places:
        # A name that the system cannot hold is one that is not found.
        with suppress(OSError):
            if (found := with_extension(place, "prm", key_lines)).is_file():
                return found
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
