"""Which format an input has: the one that was told, or the one that its content and name show."""

from pathlib import Path

from colmol.engine.errors import InputError
from colmol.io import signatures, store
from colmol.io.files.compression import is_file
from colmol.io.files.locations import AnyPath, Url, local_file, locate
from colmol.io.files.naming import told_format, unpacked_name
from colmol.io.formats import FORMATS, Format
from colmol.io.text.lines import open_bytes, read_head, to_integer
from colmol.io.tinker.files.structures import ONE_FRAME_KINDS


def readable_formats() -> list[str]:
    return [name for name, row in FORMATS.items() if row.readable or name in ONE_FRAME_KINDS]


def format_of(path: AnyPath, key: AnyPath | None = None, flag: str = "--input-format") -> Format:
    """Return the format of a file to be read. `flag` is the one that could tell it."""
    if name := told_format(path):
        return FORMATS["tinker" if name in ONE_FRAME_KINDS else name]
    if isinstance(locate(path), Url) and store.names_store(path):
        return FORMATS["store"]
    file, tinker = local_file(path), FORMATS["tinker"]
    named = [row for row in FORMATS.values() if row.readable and row.named(unpacked_name(file))]
    if not is_file(file):
        # A folder, or the stem of some files: DL_MESO's of a parallel run, or Tinker's versions.
        history = FORMATS["history"]
        if len(named) != 1 and history.holds and history.holds(file):
            return history
        return next(iter(named), tinker)
    # The tests of content pass over a file that cannot be read, such as a damaged archive.
    open_bytes(path).close()
    if key is not None and tinker in named:
        return tinker
    if found := _by_content(file, named):
        return found
    if not named:
        _require_count_of_atoms(path, flag)
    return next(iter(named), tinker)


def _by_content(file: Path, named: list[Format]) -> Format | None:
    others = [row for row in FORMATS.values() if row not in named and not (named and row.vague)]
    # Tinker's atoms may have numbers for names, and then look like those of plain xyz.
    if FORMATS["tinker"] in named:
        others = [row for row in others if row.name != "xyz"]
    # Many a table of numbers passes for plain xyz, so that comes last.
    others.sort(key=lambda row: (row.name == "xyz", row.vague))
    return next((row for row in (*named, *others) if row.holds and row.holds(file)), None)


def _require_count_of_atoms(path: AnyPath, flag: str) -> None:
    """Tinker's files can have any name, so whatever begins as they do is left to their reader."""
    for title, holds in signatures.NOT_READ.items():
        if holds(path):
            raise InputError(f"this is {title}, which is not read; use a .pdb or .gro file", path)
    head = read_head(path)
    words = " ".join(line for line in head if not line.lstrip().startswith("#")).split()
    if words and to_integer(words[0].partition(",")[0]) is None:
        raise InputError(
            "neither its name nor its content shows a known format; give it its usual ending, or "
            f"name the format with {flag} (with_format in Python)",
            path,
        )
