"""Which aggregates an analysis takes, and what counts as their size."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.core.arguments import Names, listed
from colmol.analysis.core.scope import Options
from colmol.analysis.particles.selection import require_known
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError, require_kind

WEIGHTINGS = ("number", "weight", "z")
Counts = NDArray[np.int64]


class AggregateOptions(Options, total=False):
    """The keywords of every analysis of aggregates."""

    size_by: Names | None
    sizes: int | Sequence[int] | None
    min_size: int | None
    max_size: int | None
    exclude: Names | None
    only: Names | None


CHOICES = tuple(
    name for name in AggregateOptions.__annotations__ if name not in Options.__annotations__
)


class Chosen(NamedTuple):
    """The chosen aggregates of a block, numbered through all its frames."""

    of_molecule: Counts  # by frame and molecule; -1 if in none of them
    frame: Counts
    size: Counts
    members: Counts  # by aggregate and molecule type

    def added(self, by_molecule: NDArray[Any]) -> Floats:
        """Add up a value by molecule over each aggregate."""
        inside = self.of_molecule >= 0
        values = np.broadcast_to(by_molecule, inside.shape)[inside]
        return np.bincount(self.of_molecule[inside], values, len(self.size)).astype(float)

    def kept(self, keep: Flags) -> "Chosen":
        renumbered = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
        return Chosen(renumbered[self.of_molecule], *(column[keep] for column in self[1:]))


@dataclass(frozen=True)
class AggregateFilter:
    kind: Integers  # by molecule
    counted: Flags  # by molecule type, like the next two
    excluded: Flags
    allowed: Flags
    sizes: list[int] | None
    limits: tuple[int, float]
    settings: dict[str, Any]

    @classmethod
    def of(
        cls, type_names: Strings, kind: Integers, options: AggregateOptions
    ) -> "AggregateFilter":
        given: dict[str, Any] = {name: options.get(name) for name in CHOICES}
        flags = []
        for name, default in (("size_by", True), ("exclude", False), ("only", True)):
            given[name] = listed(given[name] if given[name] is not None else ()) or None
            require_known("molecule_type", given[name] or (), type_names)
            flags.append(
                np.isin(type_names, given[name])
                if given[name]
                else np.full(len(type_names), default)
            )
        if given["sizes"] is not None:
            given["sizes"] = np.atleast_1d(given["sizes"]).tolist() or None
        low, high = given["min_size"], given["max_size"]
        for size in (low, high, *(given["sizes"] or ())):
            require_kind("size", size, Integral | None, "a whole number")
        limits = (1 if low is None else max(low, 1), np.inf if high is None else high)
        if limits[0] > limits[1] or min(given["sizes"] or [1]) < 1:
            raise InputError("sizes start at 1, and min_size may not exceed max_size")
        return cls(kind, flags[0], flags[1], flags[2], given["sizes"], limits, given)

    def apply(self, labels: Integers) -> Chosen:
        (n_frames, n_molecules), n_types = labels.shape, len(self.counted)
        inside = labels >= 0
        slots = (labels + n_molecules * np.arange(n_frames)[:, None])[inside]
        used = np.bincount(slots, minlength=labels.size) > 0
        of_molecule = np.full(labels.shape, -1, np.int64)
        of_molecule[inside] = (np.cumsum(used) - 1)[slots]
        cells = (of_molecule * n_types + self.kind)[inside]
        members = np.bincount(cells, minlength=used.sum() * n_types).reshape(-1, n_types)
        size = members[:, self.counted].sum(axis=1)
        keep = (size >= self.limits[0]) & (size <= self.limits[1])
        keep &= members[:, ~self.excluded].any(axis=1) & ~members[:, ~self.allowed].any(axis=1)
        if self.sizes is not None:
            keep &= np.isin(size, self.sizes)
        return Chosen(of_molecule, np.flatnonzero(used) // n_molecules, size, members).kept(keep)


def weighted(mass: Floats, values: Floats) -> Floats:
    """Return, by sample and weighting, the weight followed by the weighted values."""
    weights = np.column_stack([np.ones_like(mass), mass, mass * mass])
    weighted: Floats = (
        weights[:, :, None] * np.column_stack([np.ones_like(mass), values])[:, None, :]
    )
    return weighted


def means(sums: Floats) -> Floats:
    """Return the averages from sums of what `weighted` gives, with the values first."""
    weights = sums[..., :1]
    return np.moveaxis(sums[..., 1:] / np.where(weights == 0, np.nan, weights), -1, 0)


def added_by(index: Counts, length: int, samples: Floats) -> Floats:
    sums = np.zeros((length, *samples.shape[1:]))
    np.add.at(sums, index, samples)
    return sums
