"""Where a store or an output lies: at a local path, or at a URL that fsspec serves."""

import errno
import fnmatch
import importlib
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path, PurePosixPath
from typing import Any

from colmol.engine.errors import InputError

AnyPath = str | PathLike[str]

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


class ServiceError(OSError):
    """The service behind a URL failed or refused, which says nothing of the store's health."""


@dataclass(frozen=True)
class Url:
    """An object or a prefix, with those methods of `Path` that mean the same there."""

    text: str

    def __str__(self) -> str:
        return self.text

    def __fspath__(self) -> str:
        return self.text

    def __truediv__(self, name: str) -> "Url":
        return Url(f"{self.text}/{name}")

    @property
    def name(self) -> str:
        return self.text.rpartition("/")[2]

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def parent(self) -> "Url":
        return Url(self.text.rpartition("/")[0]) if self.text.count("/") > 2 else self

    def with_name(self, name: str) -> "Url":
        return self.parent / name

    def with_suffix(self, suffix: str) -> "Url":
        return self.with_name(self.stem + suffix)

    def resolve(self) -> "Url":
        return self

    def mkdir(self, parents: bool = False, exist_ok: bool = False) -> None:
        """Object storage has no folders, but a service such as sftp does."""
        with self.service() as (files, key):
            if not files.async_impl:
                files.makedirs(key, exist_ok=True)

    def exists(self) -> bool:
        return self._kind() is not None

    def is_dir(self) -> bool:
        return self._kind() == "directory"

    def is_file(self) -> bool:
        return self._kind() == "file"

    def iterdir(self) -> "list[Url]":
        with suppress(FileNotFoundError), self.service() as (files, key):
            return [self / PurePosixPath(found).name for found in files.ls(key, detail=False)]
        return []

    def glob(self, pattern: str) -> "list[Url]":
        """The pattern is that of one name."""
        return [each for each in self.iterdir() if fnmatch.fnmatchcase(each.name, pattern)]

    def contents(self) -> list[str]:
        """The names of all objects under this prefix, at any depth."""
        with self.service() as (files, key):
            return [found[len(key) + 1 :] for found in files.find(key) if found != key]

    def read_bytes(self) -> bytes:
        with self.service() as (files, key):
            return bytes(files.cat_file(key))

    def write_bytes(self, content: bytes, *, exclusive: bool = False) -> None:
        """An object appears whole or not at all."""
        with self.service() as (files, key):
            files.pipe_file(key, content, mode="create" if exclusive else "overwrite")

    def upload(self, file: Path) -> None:
        with self.service() as (files, key):
            files.put_file(str(file), key)

    def copy_to(self, other: "Url") -> None:
        with self.service() as (files, key), other.service() as (_, other_key):
            files.cp_file(key, other_key)

    def unlink(self, missing_ok: bool = True) -> None:
        with suppress(FileNotFoundError), self.service() as (files, key):
            files.rm_file(key)

    @contextmanager
    def service(self) -> Iterator[tuple[Any, str]]:
        """Yield fsspec's file system and our key in it. Whatever it raises becomes an OSError."""
        fsspec = importlib.import_module("fsspec")
        try:
            # Other processes write here too, so no listing may be remembered.
            files, key = fsspec.url_to_fs(self.text, use_listings_cache=False)
        except ImportError as cause:
            s3 = self.text.startswith(("s3:", "s3a:"))
            advice = "this needs s3fs; install it with: pip install 'colmol[s3]'" if s3 else cause
            raise InputError(str(advice), self) from None
        except ValueError as cause:
            raise InputError(f"this is no URL that fsspec knows ({cause})", self) from None
        try:
            yield files, key
        except (FileNotFoundError, FileExistsError) as cause:
            raise type(cause)(cause.errno, str(cause.strerror or cause), self.text) from None
        except InputError:
            raise
        except Exception as cause:
            raise ServiceError(errno.EIO, str(cause), self.text) from None

    def _kind(self) -> str | None:
        with suppress(FileNotFoundError), self.service() as (files, key):
            return str(files.info(key)["type"])
        return None


Location = Path | Url


def locate(path: AnyPath) -> Location:
    """Use this in place of `Path` wherever a store or an output may be meant."""
    if isinstance(path, Path):
        return path
    text = fspath(path)
    if text.startswith("file://"):
        return Path(text.removeprefix("file://"))
    return Url(text.rstrip("/")) if _SCHEME.match(text) else Path(text)


def local_file(path: AnyPath) -> Path:
    if isinstance(place := locate(path), Url):
        raise InputError("only a store can be read from a URL; download this file first", path)
    return place


def same_place(one: AnyPath | None, other: AnyPath) -> bool:
    return one is not None and locate(one).resolve() == locate(other).resolve()


def first_bytes(place: Location, count: int) -> bytes:
    if isinstance(place, Url):
        with place.service() as (files, key):
            return bytes(files.head(key, count))
    with place.open("rb") as stream:
        return stream.read(count)


def remove(place: Location) -> None:
    """Remove a file, or a folder with all that is in it, if it exists."""
    if isinstance(place, Url):
        # fsspec's own recursion would take brackets in a name for a pattern.
        names = place.contents()
        with suppress(FileNotFoundError), place.service() as (files, key):
            if names and files.async_impl and not re.search(r"[*?\[]", key):
                files.rm([f"{key}/{name}" for name in names])
            else:
                for name in names:
                    files.rm_file(f"{key}/{name}")
                if not files.async_impl:
                    files.rm(key, recursive=True)
    elif place.is_dir():
        shutil.rmtree(place)
    else:
        place.unlink(missing_ok=True)
