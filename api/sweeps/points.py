"""A point of a sweep's grid, and the record that its run leaves."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from colmol.io.files.locations import Location

# `status`; a `message` if it "failed"; else `values`, and whether it has a `store` and `analyses`.
Record = dict[str, Any]

_LONGEST_LABEL = 100


@dataclass(frozen=True)
class Point:
    """Its seed and its name follow from its parameters, whatever else is in the grid."""

    parameters: Mapping[str, Any]
    seed: int
    store: Location

    @classmethod
    def at(
        cls, parameters: Mapping[str, Any], replica: int, seed: int, folder: Location
    ) -> "Point":
        # 300 and 300.0 are one point.
        words = {
            name: int(x) if isinstance(x, float) and x.is_integer() else x
            for name, x in sorted(parameters.items())
        } | {"replica": replica}
        digest = hashlib.sha256(json.dumps([seed, words]).encode()).hexdigest()
        label = re.sub(
            r"[^\w.=+-]+", "_", " ".join(f"{n}={x}" for n, x in words.items()), flags=re.A
        )
        # A seed has to survive JSON, which holds 53 bits.
        own = int(digest[:13], 16)
        return cls(parameters, own, folder / f"{label[:_LONGEST_LABEL]}_{digest[-8:]}.zarr")

    @property
    def record_file(self) -> Location:
        return self.store.with_suffix(".json")

    def finished(self) -> Record | None:
        with suppress(OSError, ValueError, LookupError, TypeError):
            record: Record = json.loads(self.record_file.read_bytes())
            if record["status"] == "finished" and (not record["store"] or self.store.is_dir()):
                return record
        return None


def failure(message: str) -> Record:
    return {"status": "failed", "message": message}
