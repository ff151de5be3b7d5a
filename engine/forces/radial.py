"""Lay out radial functions for `kernels/common/radial.pxd`."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.terms import BeadCoulomb, TabulatedPairs
from colmol.engine.terms.coarse.radial import DEGREE, RadialTable, erf, erfc

# A pair at just its cutoff is within it, however its distance was rounded.
MARGIN = 1 + 1e-12
NO_CUTOFF = 1e6  # Å
_BUCKET_SHIFT = 46
_PIECE = DEGREE + 2


@dataclass(frozen=True)
class RadialTables:
    """Without pieces the function is 1/r. With a `constant` it is multiplied by two charges."""

    constant: float | None
    reach_squared: float
    lowest_squared: float
    highest_squared: float
    table: Integers
    piece: Integers
    pieces: Floats


@dataclass(frozen=True)
class Radial:
    """A term's functions, by the `kind` of each atom; `which` is -1 where there is none."""

    kind: Integers
    which: Integers
    functions: Sequence[RadialTable]
    constant: float | None = None
    plain_reach: float = 0.0
    alpha: float = 0.0  # if the one function is erfc(alpha r) / r

    @classmethod
    def of(cls, term: TabulatedPairs | BeadCoulomb) -> "Radial":
        if isinstance(term, TabulatedPairs):
            return cls(term.kind, term.table, term.tables)
        widths, own = np.unique(term.width, return_inverse=True)
        kind, cutoff = own.astype(np.int32), term.cutoff or NO_CUTOFF
        spreads, index = np.unique(np.hypot.outer(widths, widths), return_inverse=True)
        which = index.reshape(len(widths), -1).astype(np.int32)
        alpha = term.ewald.alpha if term.ewald else 0.0
        if not (alpha or term.screening_length or widths.any()):
            return cls(kind, which, (), term.constant, cutoff)
        tables = [_coulomb(cutoff, alpha, term.screening_length, each) for each in spreads.tolist()]
        return cls(kind, which, tables, term.constant, alpha=0.0 if widths.any() else alpha)

    def by_kinds(self, values: Sequence[float]) -> Floats:
        return np.append(values, 0.0)[self.which]

    @property
    def reach(self) -> Floats:
        reaches = [table.reach for table in self.functions] or [self.plain_reach]
        return self.by_kinds(reaches) * math.sqrt(MARGIN)

    @property
    def start(self) -> Floats:
        return self.by_kinds([table.start for table in self.functions] or [0.0])

    def laid_out(self, kinds: Integers | None = None) -> RadialTables:
        """`kinds` gives the own kind for each of those that the kernel knows."""
        which = self.which if kinds is None else self.which[np.ix_(kinds, kinds)]
        reach_squared = float(self.reach.max()) ** 2
        if not self.functions:
            none = np.zeros(0, np.int32)
            return RadialTables(self.constant, reach_squared, 1, 1, which, none, np.zeros(0))
        nothing = np.zeros((1, _PIECE))
        ends = [
            np.pad([[table.reach**2 * MARGIN]], ((0, 0), (0, _PIECE - 1)))
            for table in self.functions
        ]
        runs = [
            np.vstack([table.pieces, end]) for table, end in zip(self.functions, ends, strict=True)
        ]
        starts = np.concatenate([run[:, 0] for run in runs])
        first, last = (
            np.array([starts[starts > 0].min() / 2, 2 * starts.max()]).view(np.int64)
            >> _BUCKET_SHIFT
        )
        edges = (np.arange(first, last + 2) << _BUCKET_SHIFT).view(float)
        index, offset = [], 0
        for run in (*runs, nothing):
            at = np.maximum(np.searchsorted(run[:, 0], edges, "right") - 1, 0)
            before_next = np.maximum(
                np.searchsorted(run[:, 0], np.append(edges[1:], np.inf)) - 1, 0
            )
            index.append(
                np.where(before_next > at, ~((at + offset) * _PIECE), (at + offset) * _PIECE)
            )
            offset += len(run)
        table = (which % (len(runs) + 1) * len(edges)).astype(np.int32)
        limits = float(edges[0]), float(edges[-2])
        pieces = np.vstack([*runs, nothing])
        return RadialTables(
            self.constant, reach_squared, *limits, table, np.concatenate(index), pieces
        )


@functools.lru_cache(maxsize=256)
def _coulomb(
    cutoff: float, alpha: float, screening_length: float | None, width: float
) -> RadialTable:
    def shape(r: Floats) -> Floats:
        near: Floats = erfc(alpha * r)
        if width:
            near = erf(r / (math.sqrt(2) * width)) - erf(alpha * r)
        return near * np.exp(-r / (screening_length or math.inf)) / r

    return RadialTable.of(shape, cutoff)


def distinct_rows(rows: NDArray[Any]) -> tuple[Integers, Integers]:
    """Return the first of each set of equal rows, and the set of each row."""
    group = np.zeros(len(rows), np.int64)
    for column in rows.T:
        values, own = np.unique(column, return_inverse=True)
        group = np.unique(group * len(values) + own, return_inverse=True)[1]
    return np.unique(group, return_index=True)[1].astype(np.int32), group.astype(np.int32)
