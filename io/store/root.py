"""The root's metadata. It lists every node, and replacing it is what commits a store."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath, Location, ServiceError, locate
from colmol.io.files.locks import is_occupied, lock
from colmol.io.files.output import check_free
from colmol.io.files.syncing import sync
from colmol.io.store.nodes import METADATA_FILE, Metadata, group_metadata, replace_file, to_json
from colmol.io.store.soundness import flaws
from colmol.io.store.trust import hazards

FORMAT = 1
OF_BAD_VALUES = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


@dataclass(frozen=True)
class Root:
    attributes: dict[str, Any]
    nodes: dict[str, Metadata]

    @classmethod
    def new(cls, attributes: Mapping[str, Any], nodes: dict[str, Metadata]) -> "Root":
        return cls({**attributes, "colmol_format": FORMAT, "version": version("colmol")}, nodes)

    @classmethod
    def read(cls, path: AnyPath) -> "Root":
        document = _document(path)
        found = document["attributes"]["colmol_format"]
        if found != FORMAT:
            raise InputError(
                f"it has store format {found}, and this colmol reads format {FORMAT}; "
                "install a newer colmol",
                path,
            )
        try:
            root = cls(document["attributes"], dict(document["consolidated_metadata"]["metadata"]))
        except (KeyError, TypeError, ValueError):
            raise damaged(path, f"{METADATA_FILE} has no consolidated metadata") from None
        for flaw in flaws(root.attributes, root.nodes):
            raise damaged(path, flaw)
        for hazard in hazards(root.nodes):
            advice = "if you trust it, copy it with xarray's `drop_encoding().to_zarr(...)`"
            raise InputError(f"{hazard}, so reading it could run code; {advice}", path)
        return root

    def write(self, folder: Location) -> None:
        replace_file(folder / METADATA_FILE, self.to_json(), flush=True)
        sync(folder)

    def to_json(self) -> bytes:
        # zarr takes neighbouring entries of one depth to be the members of a group.
        order = sorted(self.nodes, key=lambda path: (path.count("/"), path.split("/")))
        listing = {"kind": "inline", "must_understand": False}
        document = group_metadata(self.attributes) | {
            "consolidated_metadata": listing | {"metadata": {p: self.nodes[p] for p in order}}
        }
        return to_json(document)

    def members(self, group: str, node_type: str) -> dict[str, Metadata]:
        """Return the arrays or the groups directly within a group, by name."""
        return {
            path.rpartition("/")[2]: metadata
            for path, metadata in self.nodes.items()
            if path.rpartition("/")[0] == group and metadata["node_type"] == node_type
        }

    @property
    def checkpoint(self) -> str | None:
        """The path of the committed checkpoint."""
        return next((f"checkpoint/{name}" for name in self.members("checkpoint", "group")), None)

    @property
    def from_writer(self) -> bool:
        """Whether this is a trajectory as colmol wrote it, and not a result or xarray's copy."""
        return "checkpoint" in self.nodes


def is_store(path: AnyPath) -> bool:
    """Whether a path is a store that colmol wrote, in any format version."""
    try:
        _document(path)
    except InputError:
        return False
    return True


def holds_run(path: AnyPath) -> bool:
    return is_store(path) and Root.read(path).from_writer


def names_store(path: AnyPath) -> bool:
    """Whether a path is meant as a store, be it whole, damaged or absent, and not as a file."""
    place = locate(path)
    return place.suffix.lower() == ".zarr" or place.is_dir()


def read_attributes(path: AnyPath) -> dict[str, Any]:
    return Root.read(path).attributes


def check_output(path: AnyPath, overwrite: bool = False) -> None:
    """Refuse, before the work is done, a path where no new store may be written."""
    check_replaceable(path, overwrite)
    lock(path).release()


def check_replaceable(path: AnyPath, overwrite: bool) -> None:
    if is_occupied(locate(path)) and not is_store(path):
        raise InputError("it exists and is not a colmol store, so it is never replaced", path)
    check_free(path, overwrite)


def damaged(path: AnyPath, cause: str) -> InputError:
    return InputError(f"the store is damaged: {cause}", path)


@contextmanager
def reading(path: AnyPath, what: str) -> Iterator[None]:
    """Report what zarr and its codecs raise on bad bytes as damage to the store."""
    try:
        yield
    except (InputError, ServiceError):
        raise
    except (OSError, MemoryError, RuntimeError, *OF_BAD_VALUES) as cause:
        raise damaged(path, f"{what} cannot be read ({str(cause) or 'too large'})") from None


@contextmanager
def checking(path: AnyPath, lead: str = "what the store holds cannot be used: ") -> Iterator[None]:
    """Name the store when the engine refuses what was read from it."""
    try:
        yield
    except InputError as cause:
        if str(cause).startswith(f"{path}:"):
            raise
        raise InputError(f"{lead}{cause}", path) from None


def _document(path: AnyPath) -> Metadata:
    place = locate(path)
    try:
        document: Metadata = json.loads((place / METADATA_FILE).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        if not place.exists():
            raise InputError("there is no such store", path) from None
        raise InputError(f"this is not a colmol store: it has no {METADATA_FILE}", path) from None
    except (InputError, ServiceError):
        raise
    except OSError as cause:
        raise InputError(f"cannot be read: {cause.strerror}", path) from None
    except (ValueError, RecursionError):
        raise damaged(path, f"{METADATA_FILE} is not valid JSON") from None
    attributes = document.get("attributes") if isinstance(document, dict) else None
    if not isinstance(attributes, dict) or "colmol_format" not in attributes:
        raise InputError("this is not a colmol store: it has no attribute colmol_format", path)
    return document
