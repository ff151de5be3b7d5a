"""What a path says of its file's format: by its ending, or because the user told it."""

from pathlib import Path, PosixPath
from typing import Any

from colmol.io.files.locations import AnyPath

PACKED_ENDINGS = (".gz", ".bz2", ".xz")


class _Told(PosixPath):
    """The paths that are derived from one, such as its key file's, have no format."""

    format: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return told, (str(self), self.format)


def told(path: AnyPath, format: str | None) -> Path:
    """Return a path that carries the name of its format to whichever function reads it."""
    carrier = _Told(path)
    carrier.format = format
    return carrier


def told_format(path: AnyPath) -> str | None:
    return path.format if isinstance(path, _Told) else None


def unpacked_name(path: AnyPath) -> Path:
    """Return `run.arc` for `run.arc.gz`: the name that tells the format and the files beside it."""
    name = Path(path)
    return name.with_suffix("") if name.suffix.lower() in PACKED_ENDINGS else name


def ending_of(path: AnyPath) -> str:
    """Return the ending of an input in small letters, without its point and Tinker's version."""
    return told_format(path) or unpacked_name(path).suffix.lower().partition("_")[0][1:]
